// Tresca friction: an elastic block lies on a rough floor, and is pushed sideways at its top.
//
// The displacement u minimizes u'Ku/2 - load'u + sum of bound |u_T| over the nodes on the floor,
// where u_N >= 0. So f = Ku - load, and q is a Euclidean norm and a bound at each of those nodes.

#include <Eigen/LU>
#include <algorithm>
#include <cstdio>
#include <scdvi_eigen.hpp>

using Eigen::Vector3d, Eigen::Vector3i, Eigen::VectorXd;
using Sparse = Eigen::SparseMatrix<double>;

constexpr int LENGTH = 12, WIDTH = 4, HEIGHT = 3; // Of the block, in unit cubes.
constexpr int FLOOR = (LENGTH + 1) * (WIDTH + 1), NODES = FLOOR * (HEIGHT + 1);
constexpr double LAMBDA = 1500, MU = 1000; // Lame's constants.
constexpr double PRESSURE = 1, SLIP_BOUND = 0.3;

// Nodes are numbered layer after layer, from the floor up.
static int node_at(const Vector3i &p) { return p.x() + (LENGTH + 1) * p.y() + FLOOR * p.z(); }

// The horizontal unknowns come first, in pairs, so that each term covers one range.
static int unknown(int node, int axis) { return axis < 2 ? 2 * node + axis : 2 * NODES + node; }

// The area that a node of a horizontal face stands for.
static double area(int node) {
    const int x = node % (LENGTH + 1), y = node % FLOOR / (LENGTH + 1);
    return (x % LENGTH ? 1 : 0.5) * (y % WIDTH ? 1 : 0.5);
}

// A linear tetrahedron, whose corners lie on a walk from `origin` along the three axes.
static void add_tetrahedron(const Vector3i &origin, const Vector3i &axes,
                            std::vector<Eigen::Triplet<double>> &entries) {
    Eigen::Matrix<int, 3, 4> corners = origin.replicate<1, 4>();
    for (int step = 0; step < 3; ++step) corners.row(axes[step]).tail(3 - step).array() += 1;
    Eigen::Matrix4d shape = Eigen::Matrix4d::Ones();
    shape.topRows<3>() = corners.cast<double>();
    const Eigen::Matrix4d g = shape.inverse(); // Row a: the gradient of corner a's hat function.

    for (int a = 0; a < 4; ++a)
        for (int b = 0; b < 4; ++b)
            for (int i = 0; i < 3; ++i)
                for (int j = 0; j < 3; ++j) {
                    double k = LAMBDA * g(a, i) * g(b, j) + MU * g(a, j) * g(b, i);
                    if (i == j) k += MU * g.row(a).head<3>().dot(g.row(b).head<3>());
                    entries.emplace_back(unknown(node_at(corners.col(a)), i),
                                         unknown(node_at(corners.col(b)), j), k / 6);
                }
}

static Sparse stiffness() {
    std::vector<Eigen::Triplet<double>> entries;
    for (int cube = 0; cube < LENGTH * WIDTH * HEIGHT; ++cube) {
        const Vector3i origin(cube % LENGTH, cube / LENGTH % WIDTH, cube / (LENGTH * WIDTH));
        Vector3i axes(0, 1, 2);
        do add_tetrahedron(origin, axes, entries);
        while (std::next_permutation(axes.data(), axes.data() + 3));
    }
    Sparse matrix(3 * NODES, 3 * NODES);
    matrix.setFromTriplets(entries.begin(), entries.end());
    return matrix;
}

int main() {
    VectorXd weight = VectorXd::Zero(3 * NODES), push = weight, bounds(FLOOR);
    for (int node = 0; node < FLOOR; ++node) {
        const int top = NODES - FLOOR + node;
        weight[unknown(top, 2)] = -PRESSURE * area(top);
        push[unknown(top, 0)] = SLIP_BOUND * area(top);
        bounds[node] = SLIP_BOUND * area(node);
    }

    scdvi::Solver solver(3 * NODES);
    scdvi::set_affine_sparse(solver, stiffness(), -weight);
    solver.add_norm(unknown(0, 0), FLOOR, 2, bounds); // Friction.
    solver.add_box(unknown(0, 2), FLOOR, 0.0);        // The floor.

    // With a push of 1 the whole block would slide away.
    std::printf("push  iterations  sticking  friction  support  largest slip\n");
    VectorXd u = VectorXd::Zero(3 * NODES), forces(3 * NODES);
    for (const double level : {0.2, 0.4, 0.6, 0.8, 0.95}) {
        solver.set_affine_offset(-(weight + level * push));
        const scdvi::Result result = solver.solve(u);
        if (!result) {
            std::fprintf(stderr, "tresca: %s\n", result.message.c_str());
            return 1;
        }
        solver.subgradient(forces); // What the block exerts on the floor.

        const VectorXd slip = Eigen::Matrix2Xd::Map(u.data(), 2, FLOOR).colwise().norm();
        const double friction = Eigen::Matrix2Xd::Map(forces.data(), 2, FLOOR).row(0).sum();
        const double support = -forces.segment(unknown(0, 2), FLOOR).sum();
        std::printf("%4.2f  %10d  %5td/%d  %8.4f  %7.4f  %12.3e\n", level,
                    static_cast<int>(result.iterations), (slip.array() == 0).count(), FLOOR,
                    friction, support, slip.maxCoeff());
    }
}
