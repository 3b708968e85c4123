// Runs a command and writes "WALL-SECONDS USER-SECONDS KERNEL-SECONDS PEAK-KILOBYTES" to a file.
//
//     stopwatch REPORT COMMAND [ARGUMENT...]
//
// A child starts with its parent's peak memory, and Python takes about as long to start one as the shortest commands
// take to run. So the parent has to be a small program like this one.
#include <stdio.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + time.tv_nsec / 1e9;
}

static double seconds(struct timeval time) { return time.tv_sec + time.tv_usec / 1e6; }

int main(int count, char** arguments) {
    if (count < 3) {
        fputs("usage: stopwatch REPORT COMMAND [ARGUMENT...]\n", stderr);
        return 2;
    }
    const double start = now();
    const pid_t child = fork();
    if (child == 0) {
        execvp(arguments[2], arguments + 2);
        perror(arguments[2]);
        _exit(127);
    }
    int status;
    struct rusage usage;
    if (child < 0 || wait4(child, &status, 0, &usage) < 0) {
        perror("stopwatch");
        return 1;
    }
    const double wall = now() - start;

    FILE* report = fopen(arguments[1], "w");
    if (report)
        fprintf(report, "%f %f %f %ld\n", wall, seconds(usage.ru_utime), seconds(usage.ru_stime), usage.ru_maxrss);
    if (!report || fclose(report) != 0) {
        perror(arguments[1]);
        return 1;
    }
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}
