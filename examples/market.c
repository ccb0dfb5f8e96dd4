/* Solves the paper's market and prints its Table 3. Arguments name=value set options. */

#include "market.h"

#include <stdio.h>
#include <string.h>

static int print_line(void *data, const char *line) {
    return fprintf(data, "%s\n", line);
}

static void print_table(const double *x) {
    printf("\nTable 3: equilibrium productions, and costs of change in parentheses\n\n%11s", "");
    for (int firm = 0; firm < FIRMS; firm++) printf("%*s%d", firm ? 17 : 10, "firm ", firm + 1);
    for (int good = 0; good < GOODS; good++) {
        printf("\ncommodity %d", good + 1);
        for (int i = good; i < N; i += GOODS)
            printf("  %9.6f (%4.1f)", x[i], BETA[i] * fabs(x[i] - PREVIOUS[i / GOODS]));
    }
    printf("\n");
}

int main(int count, char **arguments) {
    double x[N];
    for (int i = 0; i < N; i++) x[i] = 45;

    market m = PUBLISHED;
    scdvi_solver *s = NULL;
    int failed = scdvi_solver_new(N, &s) || set_up_market(s, &m) ||
                 scdvi_set_log(s, print_line, stdout);
    for (int i = 1; i < count && !failed; i++) {
        char *value = arguments[i] + strcspn(arguments[i], "=");
        if (*value) *value++ = '\0';
        failed = scdvi_set_option(s, arguments[i], value);
    }
    failed = failed || scdvi_solve(s, x);

    if (failed) fprintf(stderr, "market: %s\n", scdvi_last_error(s));
    else print_table(x);
    scdvi_solver_free(s);
    return failed;
}
