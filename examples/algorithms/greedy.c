/* Puts each job on the machine where the load would then be lowest.
 *
 * It uses only the processing times. Its schedule and its bound on the makespan are still valid,
 * since setups, ready times and release dates only add time. If the file names another objective,
 * it claims no bound.
 *
 * Build it with: cc -O2 -o greedy greedy.c */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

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
    printf("\n");
    char word[64];
    int is_makespan = 1;
    while (fscanf(file, "%63s", word) == 1) {
        if (strcmp(word, "objective") == 0) is_makespan = 0;
    }
    if (is_makespan) printf("bound %.17g\n", least_work / machines);
    fflush(stdout); /* A program that is killed loses the lines that it has not flushed. */
    return 0;
}
