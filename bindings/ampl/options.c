#include "options.h"

#include <errno.h>
#include <math.h>

#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))
#define RELATIVE_TOLERANCE 1e-8

/* Read in this order, and then the command line; the last value wins. */
static const char *const ENVIRONMENT[] = {"path_options", "scdvi_options", "scdvi_ampl_options",
                                          "scdvi-ampl_options"};

/* Beginnings of the names by which PATH tunes its own algorithm and log. */
static const char *const PATH_ONLY[] = {"chen_",
                                        "crash_",
                                        "factorization_",
                                        "gradient_",
                                        "lemke_",
                                        "merit_",
                                        "minor_",
                                        "nms",
                                        "output_",
                                        "preprocess",
                                        "proximal_",
                                        "restart_limit",
                                        "return_best_point"};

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
    require(library, scdvi_set_option(library, word->info, take_value(info, &text)));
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

static char *set_output(Option_Info *info, keyword *word, char *text) {
    static const char *const words[] = {"no", "yes", "false", "true", "off", "on", "0", "1"};
    const char *value = take_value(info, &text);
    for (int i = 0; i < COUNT(words); i++)
        if (!strcmp(value, words[i])) {
            ((Options *)info)->output = i % 2;
            return text;
        }
    refuse("option %s must be yes or no, not \"%s\"", word->name, value);
}

static char *set_log_file(Option_Info *info, keyword *word, char *text) {
    Options *options = (Options *)info;
    const char *path = take_value(info, &text);
    if (options->log_file) fclose(options->log_file);
    options->log_file = fopen(path, "w");
    if (!options->log_file) refuse("cannot write the %s %s: %s", word->name, path, strerror(errno));
    return text;
}

/* ASL hands over "name value" for a name that is not in the table. */
static fint skip_path_option(char *text, fint length) {
    (void)length;
    const int name_length = (int)strcspn(text, " ");
    for (int i = 0; i < COUNT(PATH_ONLY); i++)
        if (!strncmp(text, PATH_ONLY[i], strlen(PATH_ONLY[i]))) {
            printf("%.*s is an option of PATH, and has no effect here\n", name_length, text);
            return 0;
        }
    refuse("there is no option \"%.*s\"; scdvi-ampl -= lists them", name_length, text);
}

static int by_name(const void *a, const void *b) {
    return strcmp(((const keyword *)a)->name, ((const keyword *)b)->name);
}

static keyword library_keyword(Options *options, ASL *asl, int index) {
    enum { ROOM = 512 };
    const char *name, *type, *range, *library_default, *help, *value;
    require(NULL, scdvi_describe_option(index, &name, &type, &range, &library_default, &help));
    require(options->library, scdvi_get_option(options->library, name, &value));
    char *description = allocate(asl, ROOM, 1);
    snprintf(description, ROOM, "%s (%s; default %s)", help, range, value);
    return (keyword){(char *)name, set_library_option, (void *)name, description};
}

static void list_keywords(Options *options, ASL *asl) {
    const keyword own[] = {
        {"convergence_tolerance", set_convergence_tolerance, "absolute_tolerance",
         "PATH's name for absolute_tolerance; above 1e-6 it loosens relative_tolerance in step"},
        {"cumulative_iteration_limit", D_val, &options->cumulative_limit,
         "PATH's name for a further bound on max_iterations"},
        {"logfile", set_log_file, NULL, "Write the log to this file as well"},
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
    enum { ROOM = 64 };
    char *banner = allocate(asl, ROOM, 1);
    snprintf(banner, ROOM, "scdvi %s", scdvi_version());
    *options = (Options){
        .info = {.sname = "scdvi-ampl",
                 .bsname = banner,
                 .flags = ASL_OI_want_funcadd | ASL_OI_keep_underscores,
                 .kwf = skip_path_option},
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
    memcpy(phrases + count, argv, (size_t)given * sizeof *phrases);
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
