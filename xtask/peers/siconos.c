/* Times one Siconos LCP solver: siconos SOLVER QUESTION ANSWER. The files are as in peers.py. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "LinearComplementarityProblem.h"
#include "NonSmoothDrivers.h"
#include "NumericsMatrix.h"
#include "SolverOptions.h"

enum { MAX_RUNS = 100000 };

static double *read_array(FILE *file, int *length) {
  double count;
  if (fread(&count, sizeof count, 1, file) != 1) exit(1);
  *length = (int)count;
  double *values = malloc(*length * sizeof *values);
  if (fread(values, sizeof *values, *length, file) != (size_t)*length) exit(1);
  return values;
}

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + 1e-9 * time.tv_nsec;
}

static int ascending(const void *a, const void *b) {
  return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

int main(int count, char **arguments) {
  FILE *question = count == 4 ? fopen(arguments[2], "rb") : NULL;
  if (!question) return 1;
  int n, runs = 0;
  double *matrix = read_array(question, &n), *q = read_array(question, &n);
  double *z = calloc(n, sizeof *z), *w = calloc(n, sizeof *w);
  static double times[MAX_RUNS];
  LinearComplementarityProblem problem = {n, NM_create_from_data(NM_DENSE, n, n, matrix), q};
  SolverOptions *options = solver_options_create(atoi(arguments[1]));
  options->dparam[SICONOS_DPARAM_TOL] = 1e-10;
  options->iparam[SICONOS_IPARAM_MAX_ITER] = 100000;
  for (double began = now(); runs < 3 || (runs < MAX_RUNS && now() - began < 0.2); runs++) {
    memset(z, 0, n * sizeof *z);
    double started = now();
    linearComplementarity_driver(&problem, z, w, options);
    times[runs] = now() - started;
  }
  qsort(times, runs, sizeof *times, ascending);
  FILE *answer = fopen(arguments[3], "wb");
  if (!answer) return 1;
  fwrite(&times[runs / 2], sizeof *times, 1, answer);
  fwrite(z, sizeof *z, n, answer);
  return fclose(answer);
}
