! Real kinds shared by every kernel.
module orowind_kinds
   use, intrinsic :: iso_c_binding, only: c_double, c_float
   implicit none (type, external)
   private
   public :: dp, sp

   integer, parameter :: dp = c_double
   integer, parameter :: sp = c_float
end module orowind_kinds
