! Part of module scdvi: the host's procedures. Arrays with intent(inout) arrive zeroed, except for
! those of a reduction.

  public :: scdvi_function, scdvi_dense_jacobian, scdvi_entries, scdvi_low_rank_jacobian
  public :: scdvi_product, scdvi_prox, scdvi_diagonal_query, scdvi_dense_query, scdvi_normals_query
  public :: scdvi_pair_query, scdvi_approximation, scdvi_dense_subspace, scdvi_sparse_subspace
  public :: scdvi_linear_setup, scdvi_linear_solve, scdvi_reduce, scdvi_monitor, scdvi_log
  public :: scdvi_interrupt

  abstract interface
    !> f, or a fallback step: writes all of `out`.
    subroutine scdvi_function(x, out, cb)
      import
      real(c_double), intent(in) :: x(:)
      real(c_double), intent(out) :: out(:)
      type(scdvi_callback), intent(inout) :: cb
    end subroutine

    !> Entry (i, j) is the derivative of f(i) by x(j).
    subroutine scdvi_dense_jacobian(x, jacobian, cb)
      import
      real(c_double), intent(in) :: x(:)
      real(c_double), intent(inout) :: jacobian(:, :)
      type(scdvi_callback), intent(inout) :: cb
    end subroutine

    !> The Jacobian's entries in the order of the pattern, or its diagonal.
    subroutine scdvi_entries(x, values, cb)
      import
      real(c_double), intent(in) :: x(:)
      real(c_double), intent(inout) :: values(:)
      type(scdvi_callback), intent(inout) :: cb
    end subroutine

    !> The Jacobian is the pattern's matrix plus matmul(u, transpose(v)).
    subroutine scdvi_low_rank_jacobian(x, values, u, v, cb)
      import
      real(c_double), intent(in) :: x(:)
      real(c_double), intent(inout) :: values(:), u(:, :), v(:, :)
      type(scdvi_callback), intent(inout) :: cb
    end subroutine

    !> The product of the Jacobian at x, or of its transpose, with v.
    subroutine scdvi_product(x, v, out, cb)
      import
      real(c_double), intent(in) :: x(:), v(:)
      real(c_double), intent(inout) :: out(:)
      type(scdvi_callback), intent(inout) :: cb
    end subroutine

    !> For one block of a term: the d that minimizes q(d) + sum(metric * (d - z)**2) / 2.
    subroutine scdvi_prox(block, z, metric, d, cb)
      import
      integer, intent(in) :: block
      real(c_double), intent(in) :: z(:), metric(:)
      real(c_double), intent(out) :: d(:)
      type(scdvi_callback), intent(inout) :: cb
    end subroutine

    !> The diagonal of G, the derivative of the prox: 0 for a held unknown, 1 for a free one.
    subroutine scdvi_diagonal_query(block, z, metric, d, g, cb)
      import
      integer, intent(in) :: block
      real(c_double), intent(in) :: z(:), metric(:), d(:)
      real(c_double), intent(inout) :: g(:)
      type(scdvi_callback), intent(inout) :: cb
    end subroutine

    !> All of G.
    subroutine scdvi_dense_query(block, z, metric, d, g, cb)
      import
      integer, intent(in) :: block
      real(c_double), intent(in) :: z(:), metric(:), d(:)
      real(c_double), intent(inout) :: g(:, :)
      type(scdvi_callback), intent(inout) :: cb
    end subroutine

    !> The normals of the `active` constraints, one a column. If there are more than columns, set
    !> `active` all the same: the query is called again with enough.
    subroutine scdvi_normals_query(block, z, metric, d, normals, active, cb)
      import
      integer, intent(in) :: block
      real(c_double), intent(in) :: z(:), metric(:), d(:)
      real(c_double), intent(inout) :: normals(:, :)
      integer, intent(out) :: active
      type(scdvi_callback), intent(inout) :: cb
    end subroutine

    !> Y and X, where the pairs (Y p, X p) are tangent to the graph of the subdifferential of q.
    subroutine scdvi_pair_query(block, z, metric, d, y, x, cb)
      import
      integer, intent(in) :: block
      real(c_double), intent(in) :: z(:), metric(:), d(:)
      real(c_double), intent(inout) :: y(:, :), x(:, :)
      type(scdvi_callback), intent(inout) :: cb
    end subroutine

    !> For an inclusion: a point of the graph of F near (x, 0).
    subroutine scdvi_approximation(x, x_hat, y_hat, cb)
      import
      real(c_double), intent(in) :: x(:)
      real(c_double), intent(out) :: x_hat(:), y_hat(:)
      type(scdvi_callback), intent(inout) :: cb
    end subroutine

    !> The matrices at that point.
    subroutine scdvi_dense_subspace(x_hat, y_hat, a, b, cb)
      import
      real(c_double), intent(in) :: x_hat(:), y_hat(:)
      real(c_double), intent(inout) :: a(:, :), b(:, :)
      type(scdvi_callback), intent(inout) :: cb
    end subroutine

    !> Their entries, in the order of the pattern.
    subroutine scdvi_sparse_subspace(x_hat, y_hat, a, b, cb)
      import
      real(c_double), intent(in) :: x_hat(:), y_hat(:)
      real(c_double), intent(inout) :: a(:), b(:)
      type(scdvi_callback), intent(inout) :: cb
    end subroutine

    !> Readies for the Newton matrix that scdvi.h defines under this name.
    subroutine scdvi_linear_setup(x, g, metric, shift, cb)
      import
      real(c_double), intent(in) :: x(:), g(:), metric(:), shift
      type(scdvi_callback), intent(inout) :: cb
    end subroutine

    !> Solves with the matrix last set up.
    subroutine scdvi_linear_solve(rhs, tolerance, out, cb)
      import
      real(c_double), intent(in) :: rhs(:), tolerance
      real(c_double), intent(inout) :: out(:)
      type(scdvi_callback), intent(inout) :: cb
    end subroutine

    !> Combines the values of all processes in place, by scdvi_sum or scdvi_max.
    subroutine scdvi_reduce(operation, values, cb)
      import
      integer, intent(in) :: operation
      real(c_double), intent(inout) :: values(:)
      type(scdvi_callback), intent(inout) :: cb
    end subroutine

    !> Is shown each iterate, from iteration 0 on.
    subroutine scdvi_monitor(iteration, stage, residual, step, x, cb)
      import
      integer, intent(in) :: iteration
      character(*), intent(in) :: stage
      real(c_double), intent(in) :: residual, step, x(:)
      type(scdvi_callback), intent(inout) :: cb
    end subroutine

    !> Is handed a line of the log.
    subroutine scdvi_log(line, cb)
      import
      character(*), intent(in) :: line
      type(scdvi_callback), intent(inout) :: cb
    end subroutine

    !> Is asked at most every 50 ms, also within a factorization, whether to go on.
    subroutine scdvi_interrupt(cb)
      import
      type(scdvi_callback), intent(inout) :: cb
    end subroutine
  end interface
