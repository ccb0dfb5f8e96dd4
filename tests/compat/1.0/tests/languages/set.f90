! The problems that every language solves. compare.py states them, and the lines to print.

module shared_set
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use scdvi
  implicit none

  ! By commodity and firm.
  real(dp), parameter :: b(3, 5) = spread([9, 7, 3, 4, 2], 1, 3)
  real(dp), parameter :: delta(3, 5) = spread([1.2_dp, 1.1_dp, 1.0_dp, 0.9_dp, 0.8_dp], 1, 3)
  real(dp), parameter :: power(3, 5) = spread(1 / [1.0_dp, 0.9_dp, 0.8_dp], 2, 5)

contains

  subroutine solve_and_print(name, solver, start)
    character(*), intent(in) :: name
    type(scdvi_solver), intent(in) :: solver
    real(dp), intent(in) :: start
    real(dp) :: x(solver%size())
    integer :: stat, iterations

    x = start
    call solver%solve(x, stat)
    call solver%get_statistic('iterations', iterations)
    print '(a, 2(1x, i0), *(1x, es24.16e3))', name, stat, iterations, x
  end subroutine

  ! The iterates stay positive.
  subroutine demand(x, price, slope, curvature)
    real(dp), intent(in) :: x(3, 5)
    real(dp), dimension(3, 5), intent(out) :: price, slope, curvature
    real(dp) :: total(3, 5)

    total = spread(sum(x, 2), 2, 5)
    price = (5000 / total)**power
    slope = -power * price / total
    curvature = -(power + 1) * slope / total
  end subroutine

  subroutine marginal_loss(x, f, cb)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: f(:)
    type(scdvi_callback), intent(inout) :: cb
    real(dp), dimension(3, 5) :: price, slope, curvature

    call demand(x, price, slope, curvature)
    f = [b] + (x / 5)**[1 / delta] - [price] - x * [slope]
  end subroutine

  subroutine market_jacobian(x, diagonal, u, v, cb)
    real(dp), intent(in) :: x(:)
    real(dp), intent(inout) :: diagonal(:), u(:, :), v(:, :)
    type(scdvi_callback), intent(inout) :: cb
    real(dp), dimension(3, 5) :: price, slope, curvature
    integer :: good

    call demand(x, price, slope, curvature)
    diagonal = (x / 5)**[1 / delta] / ([delta] * x) - [slope]
    do good = 1, 3
      u(good::3, good) = -slope(good, :) - x(good::3) * curvature(good, :)
      v(good::3, good) = 1
    end do
  end subroutine

  subroutine market()
    type(scdvi_solver) :: solver
    real(dp) :: usage(1, 3, 5), beta(3, 5)
    integer :: i

    usage = 1
    beta = spread([0.5_dp, 1.0_dp, 2.0_dp, 0.0_dp, 0.0_dp], 1, 3)
    beta(3, 1) = 20
    call solver%create(15)
    call solver%set_function(marginal_loss)
    call solver%set_pattern(scdvi_triplets, [(i, i = 1, 15)], [(i, i = 1, 15)])
    call solver%set_jacobian_low_rank(3, market_jacobian)
    call solver%add_polyhedron(usage, &
      row_upper=spread([real(dp) :: 200, 250, 100, 200, 200], 1, 1), &
      weight=beta, center=spread([47.8_dp, 51.1_dp, 51.3_dp, 48.5_dp, 43.5_dp], 1, 3))
    call solve_and_print('market', solver, 45.0_dp)
    call solver%destroy()
  end subroutine

  subroutine chain(x, f, cb)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: f(:)
    type(scdvi_callback), intent(inout) :: cb
    integer :: i

    f = 2.5_dp * x - 1.5_dp * eoshift(x, -1) - eoshift(x, 1) / 2 + x**3 / 10 &
        - [(mod(i, 7) - 3, i = 1, size(x))]
  end subroutine

  ! The diagonal, then the entries below it, then those above.
  subroutine chain_jacobian(x, values, cb)
    real(dp), intent(in) :: x(:)
    real(dp), intent(inout) :: values(:)
    type(scdvi_callback), intent(inout) :: cb

    values = [2.5_dp + 0.3_dp * x**2, spread([-1.5_dp, -0.5_dp], 1, size(x) - 1)]
  end subroutine

  subroutine sparse()
    type(scdvi_solver) :: solver
    integer :: i
    integer, parameter :: each(20) = [(i, i = 1, 20)]

    call solver%create(20)
    call solver%set_function(chain)
    call solver%set_pattern(scdvi_triplets, [each, each(2:), each(:19)], &
                            [each, each(:19), each(2:)])
    call solver%set_jacobian_sparse(chain_jacobian)
    call solver%add_box(spread(0.0_dp, 1, 19), spread(1.0_dp, 1, 19), first=2)
    call solve_and_print('sparse', solver, 0.0_dp)
    call solver%destroy()
  end subroutine

  subroutine cubic(x, f, cb)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: f(:)
    type(scdvi_callback), intent(inout) :: cb

    f = x + x**3 + eoshift(x, 1) / 2 - [2, 8, 1, -4, 12, 2, -2] / 2.0_dp
  end subroutine

  subroutine cubic_jacobian(x, jacobian, cb)
    real(dp), intent(in) :: x(:)
    real(dp), intent(inout) :: jacobian(:, :)
    type(scdvi_callback), intent(inout) :: cb
    integer :: i

    do i = 1, size(x)
      jacobian(i, i) = 1 + 3 * x(i)**2
      if (i < size(x)) jacobian(i, i + 1) = 0.5_dp
    end do
  end subroutine

  subroutine hinge(block, z, metric, d, cb)
    integer, intent(in) :: block
    real(dp), intent(in) :: z(:), metric(:)
    real(dp), intent(out) :: d(:)
    type(scdvi_callback), intent(inout) :: cb

    d = min(z, 0.0_dp) + max(z - block / metric, 0.0_dp)
  end subroutine

  subroutine hinge_query(block, z, metric, d, g, cb)
    integer, intent(in) :: block
    real(dp), intent(in) :: z(:), metric(:), d(:)
    real(dp), intent(inout) :: g(:)
    type(scdvi_callback), intent(inout) :: cb

    where (abs(d) > 0) g = 1
  end subroutine

  subroutine custom()
    type(scdvi_solver) :: solver

    call solver%create(7)
    call solver%set_function(cubic)
    call solver%set_jacobian_dense(cubic_jacobian)
    call solver%add_custom(3, hinge, blocks=2, first=2, metric_kind=scdvi_metric_diagonal, &
                           diagonal=hinge_query)
    call solve_and_print('custom', solver, 0.0_dp)
    call solver%destroy()
  end subroutine

  subroutine fails_once(x, f, cb)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: f(:)
    type(scdvi_callback), intent(inout) :: cb

    f = exp(x) - 2
    select type (calls => cb%context)
    type is (integer)
      calls = calls + 1
      if (calls == 3) cb%reply = scdvi_stop
    end select
  end subroutine

  subroutine failing()
    type(scdvi_solver) :: solver
    integer, target :: calls
    integer :: stat, calls_until_stopped
    real(dp) :: x(1)

    calls = 0
    x = 3
    call solver%create(1)
    call solver%set_function(fails_once, context=calls)
    call solver%solve(x, stat)
    if (stat /= scdvi_stopped) return
    calls_until_stopped = calls
    x = 3
    call solver%solve(x, stat)
    print '(a, 2(1x, i0), 1x, es24.16e3)', 'failing', calls_until_stopped, stat, x
    call solver%destroy()
  end subroutine

  subroutine argument()
    type(scdvi_solver) :: solver
    integer :: stat
    character(200) :: errmsg

    call solver%create(3)
    call solver%add_box([real(dp) :: 0, 0, 0], [real(dp) :: 1, -1, 1], stat=stat, errmsg=errmsg)
    print '(a, 1x, i0, 1x, a)', 'argument', stat, trim(errmsg)
    call solver%destroy()
  end subroutine

end module

program set
  use shared_set
  implicit none

  call market()
  call sparse()
  call custom()
  call failing()
  call argument()
end program
