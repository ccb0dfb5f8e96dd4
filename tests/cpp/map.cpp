// Terms on the outputs of a map.

#include "check.hpp"

TEST(terms_on_outputs) {
    Solver solver = prox_at({3, 0, 1});
    const int starts[] = {0, 2, 4}, columns[] = {0, 1, 1, 2};
    solver.set_map(2, Pattern::csr(starts, columns), {1, -1, 1, 2}, {-1, 0});
    solver.add_box(solver.size(), solver.outputs(), {}, {0, 10});
    Vector x = solution(solver);
    CHECK(near(x, {2, 1, 1}) && near(solver.multipliers(), {1, 0}));

    solver.set_multipliers(solver.multipliers());
    CHECK(solver.solve(x).iterations == 0);

    FAILS(argument, "row_starts has 3", solver.set_map(3, Pattern::csr(starts, columns), 1.0));
    FAILS(argument, "values has 2", solver.set_map(2, Pattern::csr(starts, columns), {1, 1}));
    FAILS(argument, "start has 3", solver.set_multipliers(x));
    FAILS(argument, "out has 3", solver.multipliers(x));
}

TEST(more_outputs_than_unknowns) {
    Solver solver = prox_at({3});
    const int rows[] = {0, 1, 2}, columns[] = {0, 0, 0};
    solver.set_map(3, Pattern::triplets(rows, columns), 1.0);
    solver.add_l1(1, 3, 0.5);
    CHECK(near(solution(solver), {1.5}));

    solver.add_custom(1, 3, 1, [](const auto &point, Out d) { d[0] = std::fmin(point.z[0], 2); });
    CHECK(near(solution(solver), {2}));
    solver.set_map(0, Pattern::triplets(std::vector<int>(), std::vector<int>()), {});
    CHECK(near(solution(solver), {3}));
}
