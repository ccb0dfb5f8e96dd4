/* Which row goes with which variable. */
#ifndef SCDVI_AMPL_PAIRING_H
#define SCDVI_AMPL_PAIRING_H

#include "model.h"

/* Fills in the unknowns, terms and aliases of a model whose file has been read. */
void pair_up(Model *model);

#endif
