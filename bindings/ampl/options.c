#include "options.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <strings.h>

#define RELATIVE_TOLERANCE 1e-8

/* Read in this order, and then the command line; the last value wins. */
static const char *const ENVIRONMENT[] = {"path_options", "scdvi_options", "scdvi_ampl_options",
                                          "scdvi-ampl_options"};

/* Beginnings of the names by which PATH tunes its own algorithm and log. */
static const char *const PATH_ONLY[] = {
    "chen_",     "crash",      "debug",     "factorization_", "gradient_",  "infinity",
    "interrupt_", "lemke",     "license",   "maxfwd",         "merit_",     "miniterlim",
    "minor_",    "nms",        "outcrash",  "outerrors",      "outlinear",  "outmajiter",
    "outminiter", "outoptions", "output_",  "outwarnings",    "preprocess", "proximal_",
    "proxpertur", "restart",   "return_best_point"};

void require(scdvi_solver *solver, int code) {
    if (code < 0) refuse("%s", scdvi_last_error(solver));
}

double options_number(const Options *options, const char *name) {
    const char *value = NULL;
    require(options->library, scdvi_get_option(options->library, name, &value));
    return strtod(value, NULL);
}

static void set_number(Options *options, const char *name, double value) {
    require(options->library, scdvi_set_option_number(options->library, name, value));
}

/* Copies the word or quoted string at *text, and moves *text past it. */
static char *take_value(Option_Info *info, char **text) {
    char *first = *text;
    const bool quoted = *first == '"' || *first == '\'';
    const char quote[] = {*first, '\0'};
    first += quoted;
    const size_t length = strcspn(first, quoted ? quote : " \t\r\n");
    *text = first + length + (quoted && first[length]);
    return memcpy(allocate(info->asl, (int)length, 1), first, length);
}

/* The keyword's info is the library's name for the option. */
static char *set_library_option(Option_Info *info, keyword *word, char *text) {
    scdvi_solver *library = ((Options *)info)->library;
    char *value = take_value(info, &text);
    for (char *letter = value; *letter; letter++) *letter = (char)tolower((unsigned char)*letter);
    require(library, scdvi_set_option(library, word->info, value));
    return text;
}

/* A looser tolerance would save nothing if the relative one stayed as it is. */
static char *set_convergence_tolerance(Option_Info *info, keyword *word, char *text) {
    Options *options = (Options *)info;
    text = set_library_option(info, word, text);
    const double relative = options_number(options, "absolute_tolerance") / 100;
    if (relative > RELATIVE_TOLERANCE) set_number(options, "relative_tolerance", fmin(relative, 1));
    return text;
}

static char *set_cumulative_limit(Option_Info *info, keyword *word, char *text) {
    char *end;
    const char *value = take_value(info, &text);
    ((Options *)info)->cumulative_limit = strtod(value, &end);
    if (end == value || *end) refuse("option %s must be a number, not \"%s\"", word->name, value);
    return text;
}

static char *set_output(Option_Info *info, keyword *word, char *text) {
    static const char *const words[] = {"no", "yes", "false", "true", "off", "on", "0", "1"};
    const char *value = take_value(info, &text);
    for (int i = 0; i < COUNT(words); i++)
        if (!strcasecmp(value, words[i])) {
            ((Options *)info)->output = i % 2;
            return text;
        }
    refuse("option %s must be yes or no, not \"%s\"", word->name, value);
}

/* The keyword's info is where the open file goes. */
static char *open_output(Option_Info *info, keyword *word, char *text) {
    FILE **file = word->info;
    const char *path = take_value(info, &text);
    if (*file) fclose(*file);
    *file = fopen(path, "w");
    if (!*file) refuse("cannot write the %s %s: %s", word->name, path, strerror(errno));
    return text;
}

static char *set_handling(Option_Info *info, keyword *word, char *text) {
    const char last = word->info == &((Options *)info)->sideineq ? '5' : '3';
    const char *value = take_value(info, &text);
    if (value[0] < '0' || value[0] > last || value[1])
        refuse("option %s must be from 0 to %c, not \"%s\"", word->name, last, value);
    *(int *)word->info = value[0] - '0';
    return text;
}

static bool is_path_only(const char *name) {
    for (int i = 0; i < COUNT(PATH_ONLY); i++)
        if (!strncasecmp(name, PATH_ONLY[i], strlen(PATH_ONLY[i]))) return true;
    return false;
}

/* PATH reads only three letters of each word of a name, so `con_tol` is a name too. */
static bool abbreviates(const char *given, const char *name) {
    for (;; given++, name++) {
        const size_t length = strcspn(given, "_"), full = strcspn(name, "_");
        if (length < (full < 3 ? full : 3) || length > full || strncasecmp(given, name, length))
            return false;
        given += length, name += full;
        if (!*given || !*name) return *given == *name;
    }
}

/* Sets an option whose name is not in the table as it stands. PATH has many more options than
   are known here, so in its files an unknown one is only noted. */
static void set_by_name(Options *options, const char *name, char *value) {
    Option_Info *info = &options->info;
    keyword *match = NULL;
    for (keyword *word = info->keywds; word < info->keywds + info->n_keywds; word++)
        if (!strcasecmp(name, word->name) ||
            (!match && strchr(name, '_') && abbreviates(name, word->name)))
            match = word;
    if (match) match->kf(info, match, value);
    else if (is_path_only(name)) printf("%s is an option of PATH, and has no effect here\n", name);
    else if (options->is_in_file) printf("%s is not known here, and has no effect\n", name);
    else refuse("there is no option \"%s\"; scdvi-ampl -= lists them", name);
}

/* Splits "name value" or "name = value", with or without a closing semicolon. */
static void set_from_line(Options *options, char *line) {
    char *value = line + strcspn(line, " \t=;"), *end = value + strlen(value);
    while (end > value && (isspace((unsigned char)end[-1]) || end[-1] == ';')) *--end = '\0';
    if (*value) *value++ = '\0';
    set_by_name(options, line, value + strspn(value, " \t="));
}

/* ASL hands over "name value" for a name that is not in the table, but no way to the options. */
static Options *options_being_read;

static fint set_other_option(char *text, fint length) {
    (void)length;
    set_from_line(options_being_read, text);
    return 0;
}

static char *read_option_file(Option_Info *info, keyword *word, char *text) {
    Options *options = (Options *)info;
    const char *path = take_value(info, &text);
    if (options->is_in_file) refuse("an %s cannot name another", word->name);
    char *rest = read_contents(info->asl, path).bytes, *line;
    if (!rest) refuse("cannot read the %s %s: %s", word->name, path, strerror(errno));
    options->is_in_file = true;
    while ((line = take_line(&rest))) {
        line += strspn(line, " \t");
        if (*line && !strchr("*#", *line)) set_from_line(options, line);
    }
    options->is_in_file = false;
    return text;
}

/* Pyomo and JuMP pass a path as one argument, with no quotes around its spaces. */
static char *with_quoted_path(ASL *asl, char *argument) {
    static const char *const names[] = {"logfile=", "optfile=", "statusfile="};
    for (int i = 0; i < COUNT(names); i++) {
        const size_t length = strlen(names[i]);
        if (!strncmp(argument, names[i], length) && !strpbrk(argument + length, "=\"") &&
            argument[length] != '\'')
            return text_of(asl, "%s\"%s\"", names[i], argument + length);
    }
    return argument;
}

static int by_name(const void *a, const void *b) {
    return strcmp(((const keyword *)a)->name, ((const keyword *)b)->name);
}

static keyword library_keyword(Options *options, ASL *asl, int index) {
    const char *name, *type, *range, *library_default, *help, *value;
    require(NULL, scdvi_describe_option(index, &name, &type, &range, &library_default, &help));
    require(options->library, scdvi_get_option(options->library, name, &value));
    char *description = text_of(asl, "%s (%s; default %s)", help, range, value);
    return (keyword){(char *)name, set_library_option, (void *)name, description};
}

static void list_keywords(Options *options, ASL *asl) {
    const keyword own[] = {
        {"convergence_tolerance", set_convergence_tolerance, "absolute_tolerance",
         "PATH's name for absolute_tolerance; above 1e-6 it loosens relative_tolerance in step"},
        {"cumulative_iteration_limit", set_cumulative_limit, NULL,
         "PATH's name for a further bound on max_iterations"},
        {"convtol", set_convergence_tolerance, "absolute_tolerance",
         "The same as convergence_tolerance"},
        {"cumuliterlim", set_cumulative_limit, NULL, "The same as cumulative_iteration_limit"},
        {"majiterlim", set_library_option, "max_iterations", "The same as major_iteration_limit"},
        {"timelim", set_library_option, "time_limit", "The same as time_limit"},
        {"logfile", open_output, &options->log_file, "Write the log to this file as well"},
        {"statusfile", open_output, &options->status_file,
         "Write the summary to this file as well"},
        {"optfile", read_option_file, NULL, "Read options from this file, one a line"},
        {"sqwarn", set_handling, &options->sqwarn,
         "If the model is not square: 0 go on, 1 warn, 2 give result 504, 3 fail (default 1)"},
        {"sideineq", set_handling, &options->sideineq,
         "The same for side inequalities, with result 505; 4 and 5 mean 0 and 1 (default 1)"},
        {"major_iteration_limit", set_library_option, "max_iterations",
         "PATH's name for max_iterations"},
        {"outlev", set_output, NULL, "The same as output (0 or 1)"},
        {"output", set_output, NULL, "Print the log (yes or no; default yes, but no with -AMPL)"},
        {"version", Ver_val, NULL, "Report the version"},
        {"wantsol", WS_val, NULL,
         "Without -AMPL, a sum of: 1 write stub.sol, 2 print the variables, 8 omit the summary"},
    };
    const int library_count = (int)scdvi_option_count(), count = library_count + COUNT(own);
    keyword *words = allocate(asl, count, sizeof *words);
    for (int i = 0; i < library_count; i++) words[i] = library_keyword(options, asl, i);
    memcpy(words + library_count, own, sizeof own);
    qsort(words, (size_t)count, sizeof *words, by_name);
    options->info.keywds = words;
    options->info.n_keywds = count;
}

void options_read(Options *options, ASL *asl, char **argv) {
    options_being_read = options;
    *options = (Options){
        .info = {.sname = "scdvi-ampl",
                 .bsname = text_of(asl, "scdvi %s", scdvi_version()),
                 .flags = ASL_OI_want_funcadd | ASL_OI_keep_underscores,
                 .kwf = set_other_option},
        .sqwarn = WARN,
        .sideineq = WARN,
        .cumulative_limit = INFINITY,
    };
    require(NULL, scdvi_solver_new(0, &options->library));
    set_number(options, "absolute_tolerance", 1e-6);
    set_number(options, "relative_tolerance", RELATIVE_TOLERANCE);
    require(options->library, scdvi_set_option(options->library, "stay_in_bounds", "true"));
    list_keywords(options, asl);

    options->stub = getstub(&argv, &options->info);
    if (!options->stub) usage_ASL(&options->info, 1);
    options->output = !amplflag;

    int given = 0, count = 0;
    while (argv[given]) given++;
    char **phrases = allocate(asl, COUNT(ENVIRONMENT) + given, sizeof *phrases);
    for (int i = 0; i < COUNT(ENVIRONMENT); i++)
        if ((phrases[count] = getenv(ENVIRONMENT[i]))) count++;
    for (int i = 0; i < given; i++) phrases[count + i] = with_quoted_path(asl, argv[i]);
    if (getopts(phrases, &options->info)) refuse("write options as name=value; -= lists them");
    if (options->cumulative_limit < options_number(options, "max_iterations"))
        set_number(options, "max_iterations", options->cumulative_limit);
}

void options_apply(const Options *options, scdvi_solver *solver) {
    for (int i = 0; i < options->info.n_keywds; i++) {
        const keyword *word = &options->info.keywds[i];
        const char *value = NULL;
        if (word->kf != set_library_option) continue;
        require(options->library, scdvi_get_option(options->library, word->info, &value));
        require(solver, scdvi_set_option(solver, word->info, value));
    }
}
