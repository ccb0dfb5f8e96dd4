! The harness of the Fortran tests, and the problems that they share.
module checks
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use scdvi
  implicit none

  integer :: passed = 0, failed = 0, stat = 0
  character(200) :: errmsg = ''

contains

  subroutine check(holds, what)
    logical, intent(in) :: holds
    character(*), intent(in) :: what

    if (holds) then
      passed = passed + 1
    else
      failed = failed + 1
      print '(2a)', 'FAILED: ', what
    end if
  end subroutine

  !> The last call that was given `stat` and `errmsg` ended with this code, and these words.
  subroutine check_failure(code, words)
    integer, intent(in) :: code
    character(*), intent(in) :: words

    call check(stat == code .and. index(errmsg, words) > 0, words // ' in: ' // trim(errmsg))
    stat = 0
    errmsg = ''
  end subroutine

  subroutine check_near(found, expected, what)
    real(dp), intent(in) :: found(:), expected(:)
    character(*), intent(in) :: what

    call check(all(abs(found - expected) < 1e-6_dp), what)
    if (any(abs(found - expected) >= 1e-6_dp)) print *, found
  end subroutine

  !> Solves from 0, in every other entry of an array, backward.
  recursive subroutine check_solution(solver, expected, what)
    type(scdvi_solver), intent(in) :: solver
    real(dp), intent(in) :: expected(:)
    character(*), intent(in) :: what
    real(dp) :: x(2 * size(expected))

    x = 0
    call solver%solve(x(size(x):1:-2))
    call check_near([x(size(x):1:-2), x(::2)], [expected, 0 * expected], what)
  end subroutine

  real(dp) function statistic(solver, name)
    type(scdvi_solver), intent(in) :: solver
    character(*), intent(in) :: name

    call solver%get_statistic(name, statistic)
  end function

  !> Counts a call in a context that is an integer.
  subroutine tally(cb)
    type(scdvi_callback), intent(inout) :: cb

    select type (calls => cb%context)
    type is (integer)
      calls = calls + 1
    end select
  end subroutine

  !> f(x) = x - z, whose solution is the prox of z.
  subroutine prox_at(solver, z)
    type(scdvi_solver), intent(inout) :: solver
    real(dp), intent(in) :: z(:)
    integer :: i

    call solver%destroy()
    call solver%create(size(z))
    call solver%set_pattern(scdvi_triplets, [(i, i = 1, size(z))], [(i, i = 1, size(z))])
    call solver%set_affine_sparse(1 + 0 * z, -z)
  end subroutine

  !> A problem whose Jacobian is not symmetric. Its solution on x >= 0 is (1, 2, 0).
  subroutine skew(solver)
    type(scdvi_solver), intent(out) :: solver

    call solver%create(3)
    call solver%set_function(skew_f)
    call solver%set_jacobian_dense(skew_jacobian)
    call solver%add_box(lower=[real(dp) :: 0, 0, 0])
  end subroutine

  recursive subroutine check_skew(solver, what)
    type(scdvi_solver), intent(in) :: solver
    character(*), intent(in) :: what

    call check_solution(solver, [real(dp) :: 1, 2, 0], what)
  end subroutine

  subroutine skew_f(x, f, cb)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: f(:)
    type(scdvi_callback), intent(inout) :: cb

    f = [2 * x(1) + x(1)**3 + x(2) - 5, -2 * x(1) + 3 * x(2) - 4, x(2) / 2 + x(3) + 1]
  end subroutine

  pure function skew_matrix(x) result(jacobian)
    real(dp), intent(in) :: x(:)
    real(dp) :: jacobian(3, 3)

    jacobian = reshape([real(dp) :: 2 + 3 * x(1)**2, -2, 0, 1, 3, 0.5, 0, 0, 1], [3, 3])
  end function

  subroutine skew_jacobian(x, jacobian, cb)
    real(dp), intent(in) :: x(:)
    real(dp), intent(inout) :: jacobian(:, :)
    type(scdvi_callback), intent(inout) :: cb

    jacobian = skew_matrix(x)
  end subroutine

end module
