/* Puts each job on the machine where the load would then be lowest.
 *
 * It reads the processing times, and stops before the sections that may follow them. Its schedule
 * and its bound are still valid, since setups, ready times and release dates only add time.
 *
 * Build it with: cc -O2 -o greedy greedy.c */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv) {
    FILE *file = argc > 1 ? fopen(argv[1], "r") : NULL;
    int jobs, machines;
    if (!file || fscanf(file, "%d %d", &jobs, &machines) != 2) {
        fprintf(stderr, "usage: greedy INSTANCE\n");
        return 2;
    }
    double *loads = calloc(machines, sizeof *loads), least_work = 0;
    printf("schedule");
    for (int job = 0; job < jobs; job++) {
        int chosen = 0;
        double finish = INFINITY, shortest = INFINITY, time;
        for (int machine = 0; machine < machines; machine++) {
            if (fscanf(file, "%lf", &time) != 1) return 2; /* %lf reads "inf" too */
            if (time < shortest) shortest = time;
            if (loads[machine] + time < finish) {
                finish = loads[machine] + time;
                chosen = machine;
            }
        }
        loads[chosen] = finish;
        least_work += shortest;
        printf(" %d", chosen);
    }
    printf("\nbound %.17g\n", least_work / machines);
    fflush(stdout); /* A program that is killed loses the lines that it has not flushed. */
    return 0;
}
