! Python decides how many threads a call may use: it alone knows of forks and worker pools.
module orowind_threads
   !$ use omp_lib, only: omp_set_num_threads
   implicit none (type, external)
   private
   public :: use_threads

contains

   ! OpenMP keeps this setting per calling thread, so concurrent solves do not disturb each other.
   subroutine use_threads(threads)
      integer, intent(in) :: threads

      !$ call omp_set_num_threads(max(1, threads))
   end subroutine use_threads
end module orowind_threads
