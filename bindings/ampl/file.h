/* An .nl file, and the names beside it. */
#ifndef SCDVI_AMPL_FILE_H
#define SCDVI_AMPL_FILE_H

#include "common.h"

/* Reads the model into asl, or ends the program with the reason. The stub may have its ending.
   Returns the file's path. */
const char *file_read(ASL *asl, const char *stub);

/* The names in stub.row and stub.col, or NULL where there is no such file. */
typedef struct {
    ASL *asl;
    char **rows, **variables;
} Names;

Names names_read(ASL *asl);
const char *row_name(const Names *names, int row);
const char *variable_name(const Names *names, int variable);

#endif
