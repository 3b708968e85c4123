// The twin of nbody.tn.
#include <math.h>

#include "modules/harness.h"

typedef struct {
    double x, y, z, vx, vy, vz, mass;
} Body;

enum { BODIES = 8 };
#define DT 0.001

static void step(Body* bodies, long count) {
    for (Body* a = bodies; a < bodies + count; a++) {
        for (Body* b = a + 1; b < bodies + count; b++) {
            double dx = a->x - b->x, dy = a->y - b->y, dz = a->z - b->z;
            double square = dx * dx + dy * dy + dz * dz + 0.01;
            double force = DT / (square * sqrt(square));
            double pull_a = b->mass * force, pull_b = a->mass * force;
            a->vx -= dx * pull_a;
            a->vy -= dy * pull_a;
            a->vz -= dz * pull_a;
            b->vx += dx * pull_b;
            b->vy += dy * pull_b;
            b->vz += dz * pull_b;
        }
    }
    for (Body* a = bodies; a < bodies + count; a++) {
        a->x += DT * a->vx;
        a->y += DT * a->vy;
        a->z += DT * a->vz;
    }
}

static double fraction(void) { return next_random() % 1000 / 1000.0; }

int main(void) {
    static Body bodies[BODIES];
    for (Body* body = bodies; body < bodies + BODIES; body++) {
        body->x = fraction();
        body->y = fraction();
        body->z = fraction();
        body->mass = fraction();
    }
    for (long steps = read_size(); steps > 0; steps--) step(bodies, BODIES);
    for (Body* body = bodies; body < bodies + BODIES; body++) report((body->x + body->y + body->z) * 1e9);
    return 0;
}
