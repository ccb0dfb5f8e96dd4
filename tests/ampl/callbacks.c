/* The callbacks of power.nl, in every order in which the library may call them. */
#include <math.h>

#include "model.h"

typedef struct {
    double x;
    bool is_jacobian;
} Call;

static const Call CALLS[] = {{2, false}, {0, false}, {-1, false}, {2, true}, {0, true}, {-1, true}};

static void check(Model *model, Call call) {
    const double expected = call.is_jacobian ? 0.3 * pow(call.x, -0.7) : pow(call.x, 0.3) - 1;
    double found = NAN;
    const int reply =
        (call.is_jacobian ? model_jacobian : model_function)(model, 1, &call.x, &found);
    if (isfinite(expected) ? reply == 0 && fabs(found - expected) < 1e-14 : reply > 0) return;
    refuse("FAILED: %s at %g replies %d with %g", call.is_jacobian ? "the Jacobian" : "f", call.x,
           reply, found);
}

int main(void) {
    ASL *asl = ASL_alloc(ASL_read_fg);
    Model model = model_read(asl, "tests/ampl/power");
    for (int first = 0; first < COUNT(CALLS); first++)
        for (int second = 0; second < COUNT(CALLS); second++) {
            check(&model, CALLS[first]);
            check(&model, CALLS[second]);
        }
    ASL_free(&asl);
    puts("AMPL callbacks: passed");
    return 0;
}
