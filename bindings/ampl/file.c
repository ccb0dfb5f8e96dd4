#include "file.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <nlp.h>
#include <signal.h>
#include <strings.h>
#include <unistd.h>

#define NOT_COMPLEMENTARITY "this is not a square complementarity problem: "

enum { ENDING = sizeof ".nl" - 1, HEADER_LINES = 10 };

static const char *find_file(ASL *asl, const char *stub) {
    const size_t length = strlen(stub);
    const bool has_ending = length > ENDING && !strcasecmp(stub + length - ENDING, ".nl");
    const char *paths[] = {text_of(asl, "%s.nl", stub),
                           has_ending ? stub : text_of(asl, "%s.NL", stub)};
    for (int i = 0; i < COUNT(paths); i++)
        if (!access(paths[i], F_OK)) return paths[i];
    return paths[has_ending];
}

/* ASL takes a file of another kind for an empty model, and says only that. */
static void check_kind(Contents contents, const char *path) {
    if (!contents.bytes) refuse("cannot open %s: %s", path, strerror(errno));
    if (contents.size == 0) refuse("%s is empty", path);
    if (contents.size > 1 && !(contents.bytes[0] && contents.bytes[1]))
        refuse("%s seems to be in UTF-16 with no byte-order mark; save it as ASCII", path);
    if (!strchr("gGbBhHzZ", contents.bytes[0]))
        refuse("%s does not begin as an .nl file does", path);
}

/* Gives a text file one line end after its last line; ASL would reject none, and more. */
static void end_last_line(Contents *contents, const char *path) {
    char *text = contents->bytes;
    size_t end = contents->size;
    while (isspace((unsigned char)text[end - 1])) end--;
    size_t first = end;
    while (first > 0 && !strchr("\r\n", text[first - 1])) first--;
    /* The header's counts show whether lines are missing, but not whether digits are. A line that
       is one integer gives a kind of bound, or a count that the Jacobian repeats. */
    const char *line = text + first;
    if (end == contents->size && !strchr(line, '#') && line[strspn(line, "0123456789")])
        refuse("%s may be truncated: its last line has no end, so \"%.40s\" may have lost digits. "
               "If the file is whole, add the line end", path, line);
    text[end] = '\n';
    contents->size = end + 1;
}

/* JuMP writes "J7 0" for a row with no variables, which ASL rejects. Returns the new size. */
static size_t drop_empty_segments(char *text, size_t size) {
    size_t kept = 0;
    for (size_t at = 0, length; at < size; at += length) {
        const char *line = text + at, *count = line + 1 + strspn(line + 1, "0123456789");
        const char *end = memchr(line, '\n', size - at);
        length = (size_t)(end - line) + 1;
        if (*line == 'J' && !strncmp(count, " 0", 2) && isspace((unsigned char)count[2])) continue;
        memmove(text + kept, line, length);
        kept += length;
    }
    return kept;
}

static char *copy_folder, *copy_path;

static void remove_copy(void) {
    if (copy_path) remove(copy_path), remove(copy_folder);
    copy_path = NULL;
}

/* ASL opens the file itself, and only by the ending ".nl". Returns the stub of a copy of the
   header that it can read. */
static const char *copy_header(ASL *asl, Contents contents) {
    size_t size = 0;
    for (int lines = 0; size < contents.size && lines < HEADER_LINES; size++)
        lines += contents.bytes[size] == '\n';
    const char *temporary = getenv("TMPDIR");
    copy_folder = text_of(asl, "%s/scdvi-XXXXXX", temporary && *temporary ? temporary : "/tmp");
    if (!mkdtemp(copy_folder)) refuse("cannot create %s: %s", copy_folder, strerror(errno));
    copy_path = text_of(asl, "%s/header.nl", copy_folder);
    atexit(remove_copy);
    FILE *file = fopen(copy_path, "wb");
    if (!file || fwrite(contents.bytes, 1, size, file) != size || fclose(file))
        refuse("cannot write %s: %s", copy_path, strerror(errno));
    return text_of(asl, "%s/header", copy_folder);
}

/* Has ASL read the header, and returns the rest. */
static FILE *read_header(ASL *asl, Contents contents, const char *path) {
    const int length = (int)strlen(path) - ENDING;
    const bool is_plain = !contents.had_mark && !strcmp(path + length, ".nl");
    const char *stub = is_plain ? text_of(asl, "%.*s", length, path) : copy_header(asl, contents);
    FILE *file = jac0dim(stub, (ftnlen)strlen(stub));
    const size_t first = (size_t)ftell(file);
    fclose(file);
    remove_copy();
    /* ASL writes other endings at stub_end, of which ".sol" is the longest. */
    filename = strcpy(allocate(asl, length + (int)sizeof ".sol", 1), path);
    stub_end = filename + length;

    if (!binary_nl) end_last_line(&contents, path);
    size_t size = first < contents.size ? contents.size - first : 0;
    if (!binary_nl) size = drop_empty_segments(contents.bytes + first, size);
    if (size == 0) refuse("%s is truncated after its header", path);
    file = fmemopen(contents.bytes + first, size, "r");
    if (!file) refuse("cannot read %s: %s", path, strerror(errno));
    return file;
}

static double *unread_numbers(ASL *asl, int count) {
    double *numbers = allocate(asl, count, sizeof *numbers);
    for (int i = 0; i < count; i++) numbers[i] = NAN;
    return numbers;
}

/* ASL accepts a file that ends between two segments. Returns what is then missing, or NULL. */
static const char *missing_segment(ASL *asl) {
    int entries = 0, gradient_entries = 0;
    for (int i = 0; i < n_con; i++) {
        if (!((ASL_fg *)asl)->I.con_de_[i].e) return "the expression of a constraint";
        if (isnan(LUrhs[i]) || isnan(Urhsx[i])) return "the sides of the constraints";
        if (cvar[i] < 0 || cvar[i] > n_var) return "a variable that a row complements";
        for (cgrad *entry = Cgrad[i]; entry; entry = entry->next) {
            if (entry->varno < 0 || entry->varno >= n_var) return "a variable that a row names";
            entry->goff = entries++;
        }
    }
    for (int j = 0; j < n_var; j++)
        if (isnan(LUv[j]) || isnan(Uvx[j])) return "the bounds of the variables";
    for (int i = 0; i < n_obj; i++)
        for (ograd *entry = Ograd[i]; entry; entry = entry->next, gradient_entries++)
            if (entry->varno < 0 || entry->varno >= n_var) return "a variable of an objective";
    if (gradient_entries != nzo) return "the gradient of an objective";
    return entries == nzc ? NULL : "entries of the Jacobian";
}

/* JuMP's header counts a nonlinear objective in every model, so the gradient's entries decide. */
static bool has_objective(ASL *asl) {
    for (int i = 0; i < n_obj; i++)
        for (ograd *entry = Ograd[i]; entry; entry = entry->next) {
            const int j = entry->varno;
            if (LUv[j] != Uvx[j] && (entry->coef != 0 || j < nlvo)) return true;
        }
    return false;
}

/* ASL's reader trusts the counts and indices in the file. */
static void end_crashed_reader(int number) {
    static const char message[] = "scdvi-ampl: the .nl file is damaged\n";
    (void)number;
    _Exit(write(STDERR_FILENO, message, sizeof message - 1) < 0 ? 2 : 1);
}

static void on_crash(void (*handler)(int)) {
    signal(SIGSEGV, handler);
    signal(SIGABRT, handler);
}

const char *file_read(ASL *asl, const char *stub) {
    const char *path = find_file(asl, stub);
    const Contents contents = read_contents(asl, path);
    check_kind(contents, path);
    FILE *file = read_header(asl, contents, path);
    if (nbv + niv + nlvbi + nlvci + nlvoi > 0)
        refuse(NOT_COMPLEMENTARITY "it has integer variables");
    if (n_lcon > 0) refuse(NOT_COMPLEMENTARITY "it has logical constraints");
    X0 = allocate(asl, n_var, sizeof *X0);
    cvar = allocate(asl, n_con, sizeof *cvar);
    LUv = unread_numbers(asl, n_var);
    Uvx = unread_numbers(asl, n_var);
    LUrhs = unread_numbers(asl, n_con);
    Urhsx = unread_numbers(asl, n_con);
    on_crash(end_crashed_reader);
    const int failure = fg_read(file, ASL_return_read_err | ASL_no_linear_cc_rhs_adjust);
    on_crash(SIG_DFL);
    if (failure == ASL_readerr_unavail || failure == ASL_readerr_argerr)
        refuse("%s calls an imported function that cannot be used; see AMPLFUNC", path);
    if (failure) refuse("%s is truncated or damaged", path);
    const char *missing = missing_segment(asl);
    if (missing) refuse("%s is truncated or damaged: it lacks %s", path, missing);
    if (has_objective(asl)) refuse(NOT_COMPLEMENTARITY "it has an objective");
    return path;
}

/* ASL reads names only where the header gives their length, which JuMP's never does. A file with
   too few names belongs to another model. */
static char **read_list(ASL *asl, const char *ending, const char *in_capitals, int count) {
    const int length = (int)(stub_end - filename);
    char *text = read_contents(asl, text_of(asl, "%.*s%s", length, filename, ending)).bytes;
    if (!text)
        text = read_contents(asl, text_of(asl, "%.*s%s", length, filename, in_capitals)).bytes;
    char **names = allocate(asl, count, sizeof *names);
    for (int i = 0; i < count; i++)
        if (!text || !(names[i] = take_line(&text))) return NULL;
    return names;
}

Names names_read(ASL *asl) {
    return (Names){asl, read_list(asl, ".row", ".ROW", n_con),
                   read_list(asl, ".col", ".COL", n_var)};
}

const char *row_name(const Names *names, int row) {
    return names->rows ? names->rows[row] : text_of(names->asl, "_scon[%d]", row + 1);
}

const char *variable_name(const Names *names, int variable) {
    return names->variables ? names->variables[variable]
                            : text_of(names->asl, "_svar[%d]", variable + 1);
}
