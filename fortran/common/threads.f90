! Python decides how many threads a call may use: it alone knows of forks and worker pools.
module orowind_threads
   use orowind_openmp, only: omp_set_num_threads, omp_get_num_threads, omp_get_thread_num
   implicit none (type, external)
   private
   public :: use_threads, own_band

contains

   ! OpenMP keeps this setting per calling thread, so concurrent solves do not disturb each other.
   subroutine use_threads(threads)
      integer, intent(in) :: threads

      call omp_set_num_threads(max(1, threads))
   end subroutine use_threads

   ! This thread's even share of the rows 1..count. It may be empty.
   subroutine own_band(count, first, last)
      integer, intent(in) :: count
      integer, intent(out) :: first, last

      integer :: threads, me

      threads = omp_get_num_threads()
      me = omp_get_thread_num()
      first = me*(count/threads) + min(me, mod(count, threads)) + 1
      last = (me + 1)*(count/threads) + min(me + 1, mod(count, threads))
   end subroutine own_band
end module orowind_threads
