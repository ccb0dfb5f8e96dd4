! Every form of f and of its Jacobian.
module jacobian_tests
  use, intrinsic :: iso_fortran_env, only: int64
  use checks
  implicit none

contains

  subroutine test_jacobians()
    type(scdvi_solver) :: solver
    integer, target :: calls
    integer :: strided(2, 6), row, column
    real(dp) :: gradient(3), worst

    call skew(solver)
    call confirm(solver, 'dense')
    call solver%set_jacobian_dense()
    call check_skew(solver, 'dense differences')

    call solver%set_pattern(scdvi_csc, [1, 2, 1, 2, 3, 3], [1, 3, 6, 7])
    call solver%set_jacobian_sparse(by_columns)
    call confirm(solver, 'CSC')
    strided = reshape([1, 1, 2, 1, 1, 2, 2, 2, 3, 2, 3, 3], [2, 6])
    call solver%set_pattern(scdvi_triplets, strided(1, :), strided(2, :))
    call solver%set_jacobian_sparse(by_columns)
    call confirm(solver, 'triplets with a stride')
    call solver%set_pattern(scdvi_csr, [integer(int64) :: 0, 2, 4, 6], &
                            [integer(int64) :: 0, 1, 0, 1, 1, 2], zero_based=.true.)
    call solver%set_jacobian_sparse(by_columns)
    call solver%check_derivatives([real(dp) :: 1, 1, 1], worst, row, column, stat, errmsg)
    call check_failure(scdvi_mismatch, '[2]')
    call check(worst > 0.1_dp .and. row + column == 3, 'the checker counts from 1')
    call solver%set_jacobian_sparse(by_rows)
    call confirm(solver, 'CSR of 64 bits from 0')
    call solver%set_jacobian_sparse()
    call check_skew(solver, 'colored differences')

    call solver%set_pattern(scdvi_triplets, [3], [3])
    call solver%set_jacobian_low_rank(2, low_rank)
    call confirm(solver, 'low rank')

    calls = 0
    call solver%set_jacobian_product(times, times_transpose, diagonal_of, context=calls)
    call confirm(solver, 'products')
    call solver%sensitivity_adjoint([real(dp) :: 17, 0, 0], gradient)
    call check_near(gradient, [real(dp) :: -3, 1, 0], 'the transposed product')
    call check(calls > 0, 'the diagonal is asked for')
    call solver%set_jacobian_product()
    call check_skew(solver, 'products by differences')
    call solver%destroy()

    call test_affine()
    call test_inclusions()
    call test_fallback()
  end subroutine

  ! The solve alone would forgive a wrong layout, so the checker has to confirm the Jacobian too.
  subroutine confirm(solver, what)
    type(scdvi_solver), intent(in) :: solver
    character(*), intent(in) :: what

    call solver%check_derivatives([0.5_dp, 1.0_dp, 2.0_dp], stat=stat)
    call check(stat == scdvi_ok, 'the checker on ' // what)
    call check_skew(solver, what)
  end subroutine

  subroutine by_columns(x, values, cb)
    real(dp), intent(in) :: x(:)
    real(dp), intent(inout) :: values(:)
    type(scdvi_callback), intent(inout) :: cb

    values = pack(skew_matrix(x), abs(skew_matrix(x)) > 0)
  end subroutine

  subroutine by_rows(x, values, cb)
    real(dp), intent(in) :: x(:)
    real(dp), intent(inout) :: values(:)
    type(scdvi_callback), intent(inout) :: cb

    values = pack(transpose(skew_matrix(x)), abs(transpose(skew_matrix(x))) > 0)
  end subroutine

  subroutine low_rank(x, values, u, v, cb)
    real(dp), intent(in) :: x(:)
    real(dp), intent(inout) :: values(:), u(:, :), v(:, :)
    type(scdvi_callback), intent(inout) :: cb

    values = [1]
    v = reshape([1, 0, 0, 0, 1, 0], [3, 2])
    u = matmul(skew_matrix(x), v)
  end subroutine

  subroutine times(x, v, out, cb)
    real(dp), intent(in) :: x(:), v(:)
    real(dp), intent(inout) :: out(:)
    type(scdvi_callback), intent(inout) :: cb

    out = matmul(skew_matrix(x), v)
  end subroutine

  subroutine times_transpose(x, v, out, cb)
    real(dp), intent(in) :: x(:), v(:)
    real(dp), intent(inout) :: out(:)
    type(scdvi_callback), intent(inout) :: cb

    out = matmul(v, skew_matrix(x))
  end subroutine

  subroutine diagonal_of(x, values, cb)
    real(dp), intent(in) :: x(:)
    real(dp), intent(inout) :: values(:)
    type(scdvi_callback), intent(inout) :: cb

    values = [2 + 3 * x(1)**2, 3.0_dp, 1.0_dp]
    call tally(cb)
  end subroutine

  subroutine test_affine()
    type(scdvi_solver) :: solver
    real(dp) :: padded(3, 3)

    padded = reshape([2, 0, -4, 1, 1, -2, 9, 9, 9], [3, 3])
    call solver%create(2)
    call solver%set_affine_dense(padded(:2, :2), padded(3, :2))
    call check_solution(solver, [real(dp) :: 1, 2], 'affine data in sections')
    call solver%set_affine_offset([real(dp) :: -1, -1])
    call check_solution(solver, [real(dp) :: 0, 1], 'a new offset')

    call solver%set_affine_sparse([real(dp) :: 2, 1, 3], [real(dp) :: -4, -7], stat, errmsg)
    call check_failure(scdvi_error_state, 'pattern')
    call solver%set_pattern(scdvi_triplets, [1, 2, 2], [1, 1, 2], triangle=.true.)
    call solver%set_affine_sparse([real(dp) :: 2, 1], [real(dp) :: -4, -7], stat, errmsg)
    call check_failure(scdvi_error_argument, 'values has 2 entries, but must have 3')
    call solver%set_affine_sparse([real(dp) :: 2, 1, 3], [real(dp) :: -4, -7])
    call check_solution(solver, [real(dp) :: 1, 2], 'one triangle')
    call solver%destroy()
  end subroutine

  subroutine test_inclusions()
    type(scdvi_solver) :: solver

    call solver%create(2)
    call solver%set_inclusion_dense(scdvi_form_adjoint, approximate, dense_pair)
    call check_solution(solver, [real(dp) :: 2, 1], 'a dense inclusion')
    call check(statistic(solver, 'iterations') < 2, 'its matrices')
    call solver%set_pattern(scdvi_triplets, [1, 2, 2], [1, 1, 2])
    call solver%set_inclusion_sparse(scdvi_form_primal, approximate, sparse_pair)
    call check_solution(solver, [real(dp) :: 2, 1], 'a sparse inclusion')
    call check(statistic(solver, 'iterations') < 2, 'its entries')
    call solver%destroy()
  end subroutine

  subroutine approximate(x, x_hat, y_hat, cb)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: x_hat(:), y_hat(:)
    type(scdvi_callback), intent(inout) :: cb

    x_hat = max(x, 0.5_dp)
    y_hat = [x_hat(1) - 2, x_hat(1) + 2 * x_hat(2) - 4]
  end subroutine

  subroutine dense_pair(x_hat, y_hat, a, b, cb)
    real(dp), intent(in) :: x_hat(:), y_hat(:)
    real(dp), intent(inout) :: a(:, :), b(:, :)
    type(scdvi_callback), intent(inout) :: cb

    a = reshape([1, 1, 0, 2], [2, 2])
    b = reshape([1, 0, 0, 1], [2, 2])
  end subroutine

  subroutine sparse_pair(x_hat, y_hat, a, b, cb)
    real(dp), intent(in) :: x_hat(:), y_hat(:)
    real(dp), intent(inout) :: a(:), b(:)
    type(scdvi_callback), intent(inout) :: cb

    a = [1, 0, 1]
    b = [1, 1, 2]
  end subroutine

  ! Newton's method on the arc tangent diverges from far out.
  subroutine test_fallback()
    type(scdvi_solver) :: solver
    integer, target :: calls
    real(dp) :: x(1)

    calls = 0
    x = 1000
    call solver%create(1)
    call solver%set_function(arc_tangent)
    call solver%set_fallback(shrink, context=calls)
    call solver%set_option('method', 'hybrid')
    call solver%set_option('fallback', 'host')
    call solver%solve(x)
    call check(abs(x(1)) < 1e-6_dp .and. calls > 0, 'the fallback step')
    call solver%set_fallback()
    call solver%solve(x, stat, errmsg)
    call check_failure(scdvi_error_state, 'fallback')
    call solver%destroy()
  end subroutine

  subroutine arc_tangent(x, f, cb)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: f(:)
    type(scdvi_callback), intent(inout) :: cb

    f = atan(x)
  end subroutine

  subroutine shrink(x, next, cb)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: next(:)
    type(scdvi_callback), intent(inout) :: cb

    next = x / 10
    call tally(cb)
  end subroutine

end module
