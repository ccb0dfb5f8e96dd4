/* The AMPL Solver Library (ASL), its memory, and the way out of the program. */
#ifndef SCDVI_AMPL_COMMON_H
#define SCDVI_AMPL_COMMON_H

#include <stdbool.h>
#include <stdint.h>

#define NO_STDIO1 /* keep the C library's printf */
#include <getstub.h>

#ifdef __GNUC__
#define LIKE_PRINTF(place) __attribute__((format(printf, place, place + 1)))
#else
#define LIKE_PRINTF(place)
#endif

#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))

/* Zeroed memory that lives as long as asl. */
void *allocate(ASL *asl, int count, size_t size);

/* A formatted string that lives as long as asl. */
char *text_of(ASL *asl, const char *format, ...) LIKE_PRINTF(2);

/* Prints the message and ends the program with status 1. */
_Noreturn void refuse(const char *format, ...) LIKE_PRINTF(1);

/* The bytes of a file, with room for one more and a closing zero. */
typedef struct {
    char *bytes;
    size_t size;
    bool had_mark;
} Contents;

/* Reads a whole file. After a byte-order mark, gives the rest as UTF-8. Where the file cannot be
   read, `bytes` is NULL and errno says why. */
Contents read_contents(ASL *asl, const char *path);

/* Ends the line at *text, and moves *text to the next. Returns NULL after the last. */
char *take_line(char **text);

#endif
