! One thread. Conditional lines cannot do this job, because -fopenmp-simd turns them on.
module orowind_openmp
   implicit none (type, external)
   private
   public :: omp_set_num_threads, omp_get_num_threads, omp_get_thread_num

contains

   subroutine omp_set_num_threads(threads)
      integer, intent(in) :: threads
   end subroutine omp_set_num_threads

   integer function omp_get_num_threads()
      omp_get_num_threads = 1
   end function omp_get_num_threads

   integer function omp_get_thread_num()
      omp_get_thread_num = 0
   end function omp_get_thread_num
end module orowind_openmp
