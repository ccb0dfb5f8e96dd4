#include "common.h"

#include <errno.h>
#include <stdarg.h>

#undef exit /* ASL puts its own in that place, which is not known to end the program */

void *allocate(ASL *asl, int count, size_t size) {
    return M1zapalloc(((size_t)count + 1) * size);
}

char *text_of(ASL *asl, const char *format, ...) {
    va_list arguments, again;
    va_start(arguments, format);
    va_copy(again, arguments);
    const int length = vsnprintf(NULL, 0, format, arguments);
    char *text = allocate(asl, length, 1);
    vsnprintf(text, (size_t)length + 1, format, again);
    va_end(again);
    va_end(arguments);
    return text;
}

void refuse(const char *format, ...) {
    va_list arguments;
    fflush(stdout);
    fputs("scdvi-ampl: ", stderr);
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
    exit(1);
}

/* A character beyond the first 65,536 becomes two question marks. */
static Contents from_utf16(ASL *asl, const unsigned char *in, size_t size, bool is_big_endian) {
    unsigned char *const first = M1zapalloc(size / 2 * 3 + 2), *out = first;
    for (size_t i = 0; i + 1 < size; i += 2) {
        unsigned unit = (unsigned)in[i + !is_big_endian] << 8 | in[i + is_big_endian];
        if (unit >= 0xD800 && unit < 0xE000) unit = '?';
        const int trailing = (unit >= 0x80) + (unit >= 0x800);
        static const unsigned char leads[] = {0, 0xC0, 0xE0};
        *out++ = (unsigned char)(leads[trailing] | unit >> 6 * trailing);
        for (int k = trailing; k-- > 0;) *out++ = (unsigned char)(0x80 | (unit >> 6 * k & 0x3F));
    }
    return (Contents){(char *)first, (size_t)(out - first), true};
}

Contents read_contents(ASL *asl, const char *path) {
    FILE *file = fopen(path, "rb");
    if (!file) return (Contents){0};
    size_t size = 0, room = BUFSIZ;
    char *bytes = Malloc(room + 2);
    while ((size += fread(bytes + size, 1, room - size, file)) == room)
        bytes = Realloc(bytes, (room *= 2) + 2);
    M1record(bytes);
    const int failure = ferror(file) ? errno : 0;
    fclose(file);
    if ((errno = failure)) return (Contents){0};
    bytes[size] = bytes[size + 1] = '\0';

    if (!strncmp(bytes, "\xEF\xBB\xBF", 3)) return (Contents){bytes + 3, size - 3, true};
    if (!strncmp(bytes, "\xFF\xFE", 2) || !strncmp(bytes, "\xFE\xFF", 2))
        return from_utf16(asl, (unsigned char *)bytes + 2, size - 2, bytes[0] == '\xFE');
    return (Contents){bytes, size, false};
}

char *take_line(char **text) {
    char *line = *text, *end = line + strcspn(line, "\r\n");
    if (!*line) return NULL;
    *text = end + (end[0] == '\r' && end[1] == '\n' ? 2 : end[0] != '\0');
    *end = '\0';
    return line;
}
