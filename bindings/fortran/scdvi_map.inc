! Part of module scdvi: the map y = matmul(A, x) + offset. Its output k counts as unknown n + k in
! every add_ subroutine.

  !> A is outputs x n, and is given as in set_pattern, with its `values` in that order. Another
  !> number of outputs removes the terms on them.
  subroutine set_map_32(self, outputs, format, rows, columns, values, offset, zero_based, stat, &
      errmsg)
    class(scdvi_solver), intent(in) :: self
    integer, intent(in) :: outputs, format
    integer(c_int32_t), intent(in) :: rows(:), columns(:)
    real(c_double), intent(in) :: values(:)
    real(c_double), intent(in), optional :: offset(:)
    logical, intent(in), optional :: zero_based
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call set_map_64(self, outputs, format, int(rows, c_int64_t), int(columns, c_int64_t), values, &
        offset, zero_based, stat, errmsg)
  end subroutine

  subroutine set_map_64(self, outputs, format, rows, columns, values, offset, zero_based, stat, &
      errmsg)
    class(scdvi_solver), intent(in) :: self
    integer, intent(in) :: outputs, format
    integer(c_int64_t), intent(in) :: rows(:), columns(:)
    real(c_double), intent(in) :: values(:)
    real(c_double), intent(in), optional :: offset(:)
    logical, intent(in), optional :: zero_based
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(c_int64_t), allocatable, target :: both(:)
    type(request), target :: r
    integer :: entries, flags

    call begin(r, self)
    if (outputs < 0 .or. outputs == huge(0)) &
        call fail(r, scdvi_error_argument, 'outputs is out of range')
    call check_pattern(r, min(outputs, huge(0) - 1), self%size(), format, size(rows), &
        size(columns), entries)
    call stage(r, 'values', values, entries)
    call stage(r, 'offset', offset, outputs)
    ! The extra entry is there because an empty array has no address.
    allocate(both, source=[rows, columns, 0_c_int64_t])
    flags = scdvi_index_64 + pattern_flags(zero_based=zero_based)
    if (ok(r)) r%code = c_set_map(r%handle, wide(outputs), int(format + flags, c_int), &
        wide(entries), c_loc(both(1)), c_loc(both(size(rows) + 1)), r%array(1), r%array(2))
    if (ok(r)) r%state%outputs = outputs
    call finish(r, stat, errmsg)
  end subroutine

  integer function solver_outputs(self)
    class(scdvi_solver), intent(in) :: self

    solver_outputs = 0
    if (associated(self%state)) solver_outputs = self%state%outputs
  end function

  !> One for each output, after a solve. A contact force is minus its multiplier.
  recursive subroutine get_multipliers(self, out, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    real(c_double), intent(inout) :: out(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request) :: r

    call begin(r, self)
    call check_shape(r, 'out', shape(out), [self%outputs()])
    if (ok(r)) r%code = c_get_multipliers(r%handle, out)
    call finish(r, stat, errmsg)
  end subroutine

  !> Where the next solve starts, in place of zeros.
  subroutine set_multipliers(self, start, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    real(c_double), intent(in) :: start(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request) :: r

    call begin(r, self)
    call check_shape(r, 'start', shape(start), [self%outputs()])
    if (ok(r)) r%code = c_set_multipliers(r%handle, start)
    call finish(r, stat, errmsg)
  end subroutine
