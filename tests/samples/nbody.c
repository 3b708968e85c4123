// The C twin of samples/nbody.tn. It does the same operations in the same order, so the output is identical.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct {
    double x, y, z;
} Vector;

typedef struct {
    Vector position, velocity;
    double mass;
} Body;

#define PI 3.141592653589793
#define SOLAR_MASS (4.0 * PI * PI)
#define DAYS_PER_YEAR 365.24
#define TIME_STEP 0.01

static Vector plus(Vector a, Vector b) { return (Vector){a.x + b.x, a.y + b.y, a.z + b.z}; }
static Vector minus(Vector a, Vector b) { return (Vector){a.x - b.x, a.y - b.y, a.z - b.z}; }
static Vector times(Vector v, double factor) { return (Vector){v.x * factor, v.y * factor, v.z * factor}; }
static double squared(Vector v) { return v.x * v.x + v.y * v.y + v.z * v.z; }

static void prepare(Body* bodies, int count) {
    Vector momentum = {0, 0, 0};
    for (Body* body = bodies; body < bodies + count; body++) {
        body->velocity = times(body->velocity, DAYS_PER_YEAR);
        body->mass *= SOLAR_MASS;
        momentum = plus(momentum, times(body->velocity, body->mass));
    }
    bodies[0].velocity = times(momentum, -1.0 / SOLAR_MASS);
}

static double energy(const Body* bodies, int count) {
    double total = 0;
    for (const Body* a = bodies; a < bodies + count; a++) {
        total += 0.5 * a->mass * squared(a->velocity);
        for (const Body* b = a + 1; b < bodies + count; b++) {
            total -= a->mass * b->mass / sqrt(squared(minus(a->position, b->position)));
        }
    }
    return total;
}

static void advance(Body* bodies, int count) {
    for (Body* a = bodies; a < bodies + count; a++) {
        for (Body* b = a + 1; b < bodies + count; b++) {
            Vector apart = minus(a->position, b->position);
            double square = squared(apart);
            double pull = TIME_STEP / (square * sqrt(square));
            a->velocity = minus(a->velocity, times(apart, b->mass * pull));
            b->velocity = plus(b->velocity, times(apart, a->mass * pull));
        }
    }
    for (Body* body = bodies; body < bodies + count; body++) {
        body->position = plus(body->position, times(body->velocity, TIME_STEP));
    }
}

static Body solar_system[] = {
    {{0, 0, 0}, {0, 0, 0}, 1},
    {{4.84143144246472082945, -1.16032004402742839362, -1.03622044471123109494e-1},
     {1.66007664274403694959e-3, 7.69901118419740425080e-3, -6.90460016972063023554e-5},
     9.54791938424326609124e-4},
    {{8.34336671824457987790, 4.12479856412430479374, -4.03523417114321381099e-1},
     {-2.76742510726862411081e-3, 4.99852801234917238946e-3, 2.30417297573763929463e-5},
     2.85885980666130812119e-4},
    {{12.8943695621391310164, -15.1111514016986312525, -2.23307578892655734264e-1},
     {2.96460137564761618652e-3, 2.37847173959480950187e-3, -2.96589568540237556131e-5},
     4.36624404335156298062e-5},
    {{15.3796971148509165498, -25.9193146099879641146, 1.79258772950371181757e-1},
     {2.68067772490389322511e-3, 1.62824170038242295431e-3, -9.51592254519715870971e-5},
     5.15138902046611451304e-5},
};

int main(int argc, char** argv) {
    const int count = sizeof solar_system / sizeof solar_system[0];
    long steps = argc > 1 ? strtol(argv[1], NULL, 10) : 1000;
    prepare(solar_system, count);
    printf("%.9f\n", energy(solar_system, count));
    for (long step = 0; step < steps; step++) advance(solar_system, count);
    printf("%.9f\n", energy(solar_system, count));
    return 0;
}
