/* The command line and the environment: the library's options, and PATH's names for them. */
#ifndef SCDVI_AMPL_OPTIONS_H
#define SCDVI_AMPL_OPTIONS_H

#include <scdvi.h>

#include "common.h"

/* What PATH's options sqwarn and sideineq ask for. Higher values of sideineq repeat these. */
enum { GO_ON, WARN, GIVE_UP, REFUSE, HANDLINGS };

typedef struct {
    Option_Info info;      /* first, so that a keyword's handler can find the rest */
    scdvi_solver *library; /* an empty problem, which checks and holds the library's options */
    const char *stub;
    bool output;
    FILE *log_file, *status_file;
    int sqwarn, sideineq;
    bool is_in_file; /* whether an option file is being read */
    double cumulative_limit;
} Options;

/* Fills in the options, or ends the program after -v, -= or a mistake. */
void options_read(Options *options, ASL *asl, char **argv);

/* Gives the solver the library's options. */
void options_apply(const Options *options, scdvi_solver *solver);

/* The value of a numeric option of the library. */
double options_number(const Options *options, const char *name);

/* Ends the program with the library's message if the code is an error. */
void require(scdvi_solver *solver, int code);

#endif
