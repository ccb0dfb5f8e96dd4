// An elastic block of unit cubes, each cut into six linear tetrahedra.

#ifndef BLOCK_HPP
#define BLOCK_HPP

#include <Eigen/LU>
#include <Eigen/SparseCore>
#include <algorithm>
#include <vector>

using Eigen::Vector3d, Eigen::Vector3i, Eigen::VectorXd;
using Sparse = Eigen::SparseMatrix<double>;
using Entries = std::vector<Eigen::Triplet<double>>;

constexpr int LENGTH = 12, WIDTH = 4, HEIGHT = 3;
constexpr int FLOOR = (LENGTH + 1) * (WIDTH + 1), NODES = FLOOR * (HEIGHT + 1);

// Nodes are numbered layer after layer, from the floor up.
inline int node_at(const Vector3i &p) { return p.x() + (LENGTH + 1) * p.y() + FLOOR * p.z(); }

inline Vector3i place_of(int node) {
    return {node % (LENGTH + 1), node % FLOOR / (LENGTH + 1), node / FLOOR};
}

// The area that a node of a horizontal face stands for.
inline double area(int node) {
    const Vector3i p = place_of(node);
    return (p.x() % LENGTH ? 1 : 0.5) * (p.y() % WIDTH ? 1 : 0.5);
}

struct Block {
    double lambda, mu; // Lame's constants.
    int (*unknown)(int node, int axis);

    // Its corners lie on a walk from `origin` along the three axes.
    void add_tetrahedron(const Vector3i &origin, const Vector3i &axes, Entries &entries) const {
        Eigen::Matrix<int, 3, 4> corners = origin.replicate<1, 4>();
        for (int step = 0; step < 3; ++step) corners.row(axes[step]).tail(3 - step).array() += 1;
        Eigen::Matrix4d shape = Eigen::Matrix4d::Ones();
        shape.topRows<3>() = corners.cast<double>();
        const Eigen::Matrix4d g = shape.inverse(); // Row a: the gradient of a's hat function.

        for (int a = 0; a < 4; ++a)
            for (int b = 0; b < 4; ++b)
                for (int i = 0; i < 3; ++i)
                    for (int j = 0; j < 3; ++j) {
                        double k = lambda * g(a, i) * g(b, j) + mu * g(a, j) * g(b, i);
                        if (i == j) k += mu * g.row(a).head<3>().dot(g.row(b).head<3>());
                        entries.emplace_back(unknown(node_at(corners.col(a)), i),
                                             unknown(node_at(corners.col(b)), j), k / 6);
                    }
    }

    Sparse stiffness() const {
        Entries entries;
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
};

#endif
