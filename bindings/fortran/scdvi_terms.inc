! Part of module scdvi: the terms of q. A term begins at the unknown `first`, by default 1, and one
! on exactly the range of an earlier one replaces it. The last extent of its data counts its blocks.

  !> lower <= x <= upper. A bound that is absent is infinite.
  subroutine add_box(self, lower, upper, first, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    real(c_double), intent(in), optional :: lower(:), upper(:)
    integer, intent(in), optional :: first
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request), target :: r
    integer :: count

    call begin(r, self)
    count = size_or(lower, size_or(upper, self%size() - or_else(first, 1) + 1))
    call stage(r, 'lower', lower, count)
    call stage(r, 'upper', upper, count)
    if (ok(r)) r%code = c_add_box(r%handle, wide(or_else(first, 1)), wide(count), r%array(1), &
        r%array(2))
    call finish(r, stat, errmsg)
  end subroutine

  !> sum(weight * abs(x - center)) on lower <= x <= upper.
  subroutine add_l1(self, weight, center, lower, upper, first, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    real(c_double), intent(in) :: weight(:)
    real(c_double), intent(in), optional :: center(:), lower(:), upper(:)
    integer, intent(in), optional :: first
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request), target :: r

    call begin(r, self)
    call stage(r, 'weight', weight, size(weight))
    call stage(r, 'center', center, size(weight))
    call stage(r, 'lower', lower, size(weight))
    call stage(r, 'upper', upper, size(weight))
    if (ok(r)) r%code = c_add_l1(r%handle, wide(or_else(first, 1)), wide(size(weight)), &
        r%array(1), r%array(2), r%array(3), r%array(4))
    call finish(r, stat, errmsg)
  end subroutine

  !> Each unknown has a column of ascending `points`, and one of `slopes` that is longer by one.
  subroutine add_piecewise_linear(self, points, slopes, first, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    real(c_double), intent(in) :: points(:, :), slopes(:, :)
    integer, intent(in), optional :: first
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request) :: r

    call begin(r, self)
    call check_shape(r, 'slopes', shape(slopes), shape(points) + [1, 0])
    if (ok(r)) r%code = c_add_piecewise_linear(r%handle, wide(or_else(first, 1)), &
        wide(size(points, 2)), wide(size(points, 1)), points, slopes)
    call finish(r, stat, errmsg)
  end subroutine

  !> norm2(x(2:)) <= mu * x(1) in each block.
  subroutine add_cone(self, block_size, mu, first, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    integer, intent(in) :: block_size
    real(c_double), intent(in) :: mu(:)
    integer, intent(in), optional :: first
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request) :: r

    call begin(r, self)
    if (ok(r)) r%code = c_add_cone(r%handle, wide(or_else(first, 1)), &
        wide(size(mu)), wide(block_size), mu)
    call finish(r, stat, errmsg)
  end subroutine

  !> Contacts with Coulomb friction: x holds the forces, normal entry first, and f the velocities.
  subroutine add_coulomb(self, block_size, mu, first, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    integer, intent(in) :: block_size
    real(c_double), intent(in) :: mu(:)
    integer, intent(in), optional :: first
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request) :: r

    call begin(r, self)
    if (ok(r)) r%code = c_add_coulomb(r%handle, wide(or_else(first, 1)), &
        wide(size(mu)), wide(block_size), mu)
    call finish(r, stat, errmsg)
  end subroutine

  !> x >= 0 and sum(x) == total in each block.
  subroutine add_simplex(self, block_size, total, first, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    integer, intent(in) :: block_size
    real(c_double), intent(in) :: total(:)
    integer, intent(in), optional :: first
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request) :: r

    call begin(r, self)
    if (ok(r)) r%code = c_add_simplex(r%handle, wide(or_else(first, 1)), &
        wide(size(total)), wide(block_size), total)
    call finish(r, stat, errmsg)
  end subroutine

  !> weight * norm2(x - center) in each block.
  subroutine add_norm(self, block_size, weight, center, first, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    integer, intent(in) :: block_size
    real(c_double), intent(in) :: weight(:)
    real(c_double), intent(in), optional :: center(:, :)
    integer, intent(in), optional :: first
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request), target :: r

    call begin(r, self)
    call stage(r, 'center', center, block_size, size(weight))
    if (ok(r)) r%code = c_add_norm(r%handle, wide(or_else(first, 1)), &
        wide(size(weight)), wide(block_size), weight, r%array(1))
    call finish(r, stat, errmsg)
  end subroutine

  !> norm2(x - center) <= radius in each block.
  subroutine add_ball(self, block_size, radius, center, first, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    integer, intent(in) :: block_size
    real(c_double), intent(in) :: radius(:)
    real(c_double), intent(in), optional :: center(:, :)
    integer, intent(in), optional :: first
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request), target :: r

    call begin(r, self)
    call stage(r, 'center', center, block_size, size(radius))
    if (ok(r)) r%code = c_add_ball(r%handle, wide(or_else(first, 1)), &
        wide(size(radius)), wide(block_size), radius, r%array(1))
    call finish(r, stat, errmsg)
  end subroutine

  !> Positive semidefinite matrices, each as its lower triangle by columns, with the entries off the
  !> diagonal times sqrt(2).
  subroutine add_psd_cone(self, order, blocks, first, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    integer, intent(in) :: order, blocks
    integer, intent(in), optional :: first
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request) :: r

    call begin(r, self)
    if (ok(r)) r%code = c_add_psd_cone(r%handle, wide(or_else(first, 1)), wide(blocks), wide(order))
    call finish(r, stat, errmsg)
  end subroutine

  !> The term of add_l1, where block k also has
  !> row_lower(:, k) <= matmul(matrix(:, :, k), x) <= row_upper(:, k).
  subroutine add_polyhedron(self, matrix, row_lower, row_upper, weight, center, lower, upper, &
      first, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    real(c_double), intent(in) :: matrix(:, :, :)
    real(c_double), intent(in), optional :: row_lower(:, :), row_upper(:, :)
    real(c_double), intent(in), optional :: weight(:, :), center(:, :), lower(:, :), upper(:, :)
    integer, intent(in), optional :: first
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request), target :: r

    call begin(r, self)
    associate(rows => size(matrix, 1), block_size => size(matrix, 2), blocks => size(matrix, 3))
      call stage(r, 'row_lower', row_lower, rows, blocks)
      call stage(r, 'row_upper', row_upper, rows, blocks)
      call stage(r, 'weight', weight, block_size, blocks)
      call stage(r, 'center', center, block_size, blocks)
      call stage(r, 'lower', lower, block_size, blocks)
      call stage(r, 'upper', upper, block_size, blocks)
      if (ok(r)) r%code = c_add_polyhedron(r%handle, wide(or_else(first, 1)), &
          wide(blocks), wide(block_size), wide(rows), matrix, &
          r%array(1), r%array(2), r%array(3), r%array(4), r%array(5), r%array(6))
    end associate
    call finish(r, stat, errmsg)
  end subroutine

  !> A term that the host defines by its `prox`, which is given a scalar metric by default. The
  !> keyword of the active-set query says its form. With none, the solver takes differences.
  subroutine add_custom(self, block_size, prox, blocks, first, metric_kind, diagonal, dense, &
      normals, pair, context, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    integer, intent(in) :: block_size, blocks
    procedure(scdvi_prox) :: prox
    integer, intent(in), optional :: first, metric_kind
    procedure(scdvi_diagonal_query), optional :: diagonal
    procedure(scdvi_dense_query), optional :: dense
    procedure(scdvi_normals_query), optional :: normals
    procedure(scdvi_pair_query), optional :: pair
    class(*), target, optional :: context
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request) :: r
    integer, parameter :: forms(4) = [scdvi_answer_diagonal, scdvi_answer_dense, &
                                      scdvi_answer_normals, scdvi_answer_pair]
    logical :: given(4)

    call begin_hook(r, self, or_else(first, 1), context)
    ! An empty term replaces nothing, so it must not take the slot of one that is in use.
    if (blocks == 0) r%hook%slot = no_slot
    r%hook%prox => prox
    if (present(diagonal)) r%hook%diagonal => diagonal
    if (present(dense)) r%hook%dense => dense
    if (present(normals)) r%hook%normals => normals
    if (present(pair)) r%hook%pair => pair
    given = [present(diagonal), present(dense), present(normals), present(pair)]
    if (count(given) > 1) call fail(r, scdvi_error_argument, &
        'at most one of diagonal, dense, normals and pair may be given')
    if (ok(r)) r%code = c_add_custom(r%handle, wide(or_else(first, 1)), wide(blocks), &
        wide(block_size), c_funloc(call_prox), &
        int(or_else(metric_kind, scdvi_metric_scalar), c_int), &
        only_if(any(given), c_funloc(call_query)), int(sum(forms, mask=given), c_int), r%data)
    call finish(r, stat, errmsg)
  end subroutine

  subroutine clear_terms(self, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request) :: r

    call begin(r, self)
    if (ok(r)) r%code = c_clear_terms(r%handle)
    call finish(r, stat, errmsg)
  end subroutine

  integer function size_or(array, otherwise)
    real(c_double), intent(in), optional :: array(:)
    integer, intent(in) :: otherwise

    size_or = otherwise
    if (present(array)) size_or = size(array)
  end function
