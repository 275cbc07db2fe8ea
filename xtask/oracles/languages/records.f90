module records
  type :: point
    integer(2) :: x
    real(8) :: y
  end type
  type :: sample
    integer :: row(4)
    integer :: grid(2, 3)
    integer(1) :: cube(-1:0, 0:2, 2)
    character(len=5) :: label
    logical :: flag
    complex :: wave
    real(10) :: wide
    type(point) :: ends(2)
  end type
  type :: holder
    integer :: count
    real, allocatable :: items(:)
    integer(8) :: total
  end type
  type(sample) :: plain = sample([1, 2, 3, 4], reshape([11, 21, 12, 22, 13, 23], [2, 3]), &
    reshape([1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, -12], [2, 3, 2]), 'hello', .true., (1, 2), 2.5_10, &
    [point(-1, 0.5d0), point(7, -8d0)])
  type(holder) :: described = holder(3, null(), -9)
end module
