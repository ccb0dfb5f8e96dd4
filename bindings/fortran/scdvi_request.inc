! Part of module scdvi: the steps that every call takes, and who owns what.
!
! No function here returns a string, since gfortran keeps the length of such a result in static
! memory, which threads would share.

  !> Opens a request, which holds on to the state: a callback may destroy the solver meanwhile.
  subroutine begin(r, self)
    type(request), intent(inout) :: r
    type(scdvi_solver), intent(in) :: self

    r%state => self%state
    if (associated(r%state)) then
      r%handle = r%state%handle
      r%state%references = r%state%references + 1
    end if
    if (.not. c_associated(r%handle)) &
        call fail(r, scdvi_error_state, 'this solver has not been created, or has been destroyed')
  end subroutine

  !> Opens a request that sets callbacks.
  subroutine begin_hook(r, self, slot, context)
    type(request), intent(inout) :: r
    type(scdvi_solver), intent(in) :: self
    integer, intent(in) :: slot
    class(*), target, optional :: context

    call begin(r, self)
    allocate(r%hook)
    r%hook%state => r%state
    r%hook%slot = slot
    if (present(context)) r%hook%context => context
    r%data = c_loc(r%hook)
  end subroutine

  logical function ok(r)
    type(request), intent(in) :: r

    ok = r%code == scdvi_ok
  end function

  subroutine fail(r, code, message)
    type(request), intent(inout) :: r
    integer, intent(in) :: code
    character(*), intent(in) :: message

    if (.not. ok(r)) return
    r%code = int(code, c_int)
    r%message = message
  end subroutine

  !> Closes a request, and reports how it ended.
  subroutine finish(r, stat, errmsg)
    type(request), intent(inout) :: r
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    if (associated(r%state)) then
      if (.not. c_associated(r%state%handle)) r%message = 'a callback has destroyed this solver'
    end if
    if (.not. (ok(r) .or. allocated(r%message))) call from_c(c_last_error(r%handle), r%message)
    if (associated(r%hook)) then
      if (ok(r) .and. r%hook%slot /= no_slot) then
        call keep_hook(r%state, r%hook)
      else
        deallocate(r%hook)
      end if
    end if
    if (associated(r%state)) call release(r%state)

    if (present(stat)) stat = int(r%code)
    if (ok(r)) return
    if (present(errmsg)) errmsg = r%message
    if (present(stat)) return
    write(error_unit, '(2a)') 'scdvi: ', r%message
    flush(error_unit)
    error stop 1
  end subroutine

  subroutine check_shape(r, name, found, expected)
    type(request), intent(inout) :: r
    character(*), intent(in) :: name
    integer, intent(in) :: found(:), expected(:)
    character(*), parameter :: extents = '(*(i0, :, " x "))'
    character(64) :: has, needs

    if (.not. ok(r) .or. all(found == expected)) return
    write(has, extents) found
    write(needs, extents) expected
    call fail(r, scdvi_error_argument, &
              name // ' has ' // trim(has) // ' entries, but must have ' // trim(needs))
  end subroutine

  !> Checks that an array has an entry for each unknown.
  subroutine check_vector(r, name, array)
    type(request), intent(inout) :: r
    character(*), intent(in) :: name
    real(c_double), intent(in) :: array(:)

    if (ok(r)) call check_shape(r, name, [size(array)], [r%state%n])
  end subroutine

  !> Checks the lengths of the arrays of a sparse pattern, and counts its entries.
  subroutine check_pattern(r, height, width, format, row_count, column_count, entries)
    type(request), intent(inout) :: r
    integer, intent(in) :: height, width, format, row_count, column_count
    integer, intent(out) :: entries

    entries = row_count
    select case (format)
    case (scdvi_csc)
      call check_shape(r, 'columns', [column_count], [width + 1])
    case (scdvi_csr)
      call check_shape(r, 'rows', [row_count], [height + 1])
      entries = column_count
    case (scdvi_triplets)
      call check_shape(r, 'columns', [column_count], [row_count])
    case default
      call fail(r, scdvi_error_argument, 'format must be scdvi_csc, scdvi_csr or scdvi_triplets')
    end select
  end subroutine

  integer function pattern_flags(triangle, zero_based) result(flags)
    logical, intent(in), optional :: triangle, zero_based

    flags = scdvi_one_based
    if (present(zero_based)) flags = flags - merge(scdvi_one_based, 0, zero_based)
    if (present(triangle)) flags = flags + merge(scdvi_triangle, 0, triangle)
  end function

  !> Fills the next r%array. Fortran 2008 cannot hand C an absent array or a strided one.
  subroutine stage_vector(r, name, array, length)
    type(request), target, intent(inout) :: r
    character(*), intent(in) :: name
    real(c_double), intent(in), optional :: array(:)
    integer, intent(in) :: length

    r%staged = r%staged + 1
    if (.not. present(array)) return
    call check_shape(r, name, shape(array), [length])
    call copy_in(r, array, size(array, kind=c_int64_t))
  end subroutine

  subroutine stage_matrix(r, name, array, rows, columns)
    type(request), target, intent(inout) :: r
    character(*), intent(in) :: name
    real(c_double), intent(in), optional :: array(:, :)
    integer, intent(in) :: rows, columns

    r%staged = r%staged + 1
    if (.not. present(array)) return
    call check_shape(r, name, shape(array), [rows, columns])
    call copy_in(r, array, size(array, kind=c_int64_t))
  end subroutine

  subroutine copy_in(r, values, length)
    type(request), target, intent(inout) :: r
    integer(c_int64_t), intent(in) :: length
    real(c_double), intent(in) :: values(length)
    integer :: failed

    if (.not. ok(r) .or. length == 0) return
    allocate(r%copies(r%staged)%values(length), source=values, stat=failed)
    if (failed == 0) then
      r%array(r%staged) = c_loc(r%copies(r%staged)%values)
    else
      call fail(r, scdvi_error_memory, 'there is no memory for a copy of an argument')
    end if
  end subroutine

  !> Puts a hook in its slot, and frees the one that the library has just let go of.
  subroutine keep_hook(state, new)
    type(solver_state), intent(inout) :: state
    type(hook), pointer, intent(in) :: new
    type(hook), pointer :: before, old
    integer :: bucket

    bucket = modulo(new%slot, size(state%hooks))
    new%next => state%hooks(bucket)%head
    state%hooks(bucket)%head => new
    before => new
    do while (associated(before%next))
      old => before%next
      if (old%slot == new%slot) then
        before%next => old%next
        deallocate(old)
        return
      end if
      before => old
    end do
  end subroutine

  !> Gives up one reference, and frees the state with the last.
  subroutine release(state)
    type(solver_state), pointer, intent(inout) :: state
    type(hook), pointer :: old
    integer :: bucket

    state%references = state%references - 1
    if (state%references == 0) then
      do bucket = 0, size(state%hooks) - 1
        do while (associated(state%hooks(bucket)%head))
          old => state%hooks(bucket)%head
          state%hooks(bucket)%head => old%next
          deallocate(old)
        end do
      end do
      deallocate(state)
    end if
    nullify(state)
  end subroutine

  subroutine from_c(pointer, text)
    type(c_ptr), intent(in) :: pointer
    character(:), allocatable, intent(out) :: text
    character(kind=c_char), pointer :: letters(:)
    integer :: i

    call c_f_pointer(pointer, letters, [c_strlen(pointer)])
    allocate(character(size(letters)) :: text)
    do i = 1, size(letters)
      text(i:i) = letters(i)
    end do
  end subroutine

  elemental integer(c_int64_t) function wide(number)
    integer, intent(in) :: number

    wide = int(number, c_int64_t)
  end function

  integer function or_else(number, otherwise)
    integer, intent(in), optional :: number
    integer, intent(in) :: otherwise

    or_else = otherwise
    if (present(number)) or_else = number
  end function

  !> A C callback, or NULL where the host gave no procedure for it to call.
  type(c_funptr) function only_if(given, callback)
    logical, intent(in) :: given
    type(c_funptr), value :: callback

    only_if = c_null_funptr
    if (given) only_if = callback
  end function
