// The twin of ray_tracer.tn.
#include <math.h>

#include "modules/harness.h"

typedef struct {
    double x, y, z;
} Vector;

typedef struct {
    Vector origin, direction;
} Ray;

typedef struct {
    Vector centre;
    double radius;
} Sphere;

enum { SPHERES = 12 };
#define FAR 1e9

static Vector add(Vector a, Vector b) { return (Vector){a.x + b.x, a.y + b.y, a.z + b.z}; }
static Vector subtract(Vector a, Vector b) { return (Vector){a.x - b.x, a.y - b.y, a.z - b.z}; }
static Vector scale(Vector a, double k) { return (Vector){a.x * k, a.y * k, a.z * k}; }
static double dot(Vector a, Vector b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
static Vector normalise(Vector a) { return scale(a, 1.0 / sqrt(dot(a, a))); }

static double distance_to(Ray ray, const Sphere* sphere) {
    Vector offset = subtract(sphere->centre, ray.origin);
    double along = dot(offset, ray.direction);
    double square = along * along - dot(offset, offset) + sphere->radius * sphere->radius;
    if (square < 0) return FAR;
    double distance = along - sqrt(square);
    return distance > 1e-6 ? distance : FAR;
}

static double trace(Ray ray, const Sphere* spheres, long count, long bounces) {
    double nearest = FAR;
    const Sphere* hit = NULL;
    for (long i = 0; i < count; i++) {
        double distance = distance_to(ray, &spheres[i]);
        if (distance < nearest) {
            nearest = distance;
            hit = &spheres[i];
        }
    }
    if (!hit || bounces == 0) return fabs(ray.direction.y);
    Vector point = add(ray.origin, scale(ray.direction, nearest));
    Vector normal = normalise(subtract(point, hit->centre));
    Ray reflected;
    reflected.origin = point;
    reflected.direction = subtract(ray.direction, scale(normal, 2.0 * dot(ray.direction, normal)));
    return 0.8 * trace(reflected, spheres, count, bounces - 1);
}

int main(void) {
    static Sphere spheres[SPHERES];
    // NOLINTNEXTLINE(bugprone-integer-division): the quotient is the row of a grid.
    for (long i = 0; i < SPHERES; i++) spheres[i] = (Sphere){{i % 4 - 1.5, i / 4 - 1.0, 4 + i % 3}, 0.6};
    long size = read_size();
    double pixel = 1.0 / size, light = 0;
    Ray ray = {{0, 0, 0}};
    for (long row = 0; row < size; row++) {
        for (long column = 0; column < size; column++) {
            ray.direction = normalise((Vector){column * pixel - 0.5, row * pixel - 0.5, 1.0});
            light += trace(ray, spheres, SPHERES, 5);
        }
    }
    report(light * 1e6);
    return 0;
}
