/* Calls kernels on behalf of machines.py, which starts this program under qemu. Arrays lie in a file that both map.
 *
 * All messages are integers of 64 bits. The greeting is the address of that memory, the plain table and the SIMD
 * table. A request is a kernel's address and its arguments, and the answer is its result. */
#include "kernels.c" /* what Cython makes of ext/dsp/kernels.pyx; the linker drops all that needs Python */

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

/* On ARM Linux each integer or pointer takes a register or 8 bytes of stack, and a function ignores spare
 * ones. So this type calls any kernel. */
typedef int64_t (*AnyKernel)(int64_t, int64_t, int64_t, int64_t, int64_t, int64_t, int64_t, int64_t, int64_t, int64_t);

/* Instructions are counted from leaving this function to coming back. */
__attribute__((noinline)) void call_kernel(const int64_t *r, int64_t *result)
{
    *result = ((AnyKernel)r[0])(r[1], r[2], r[3], r[4], r[5], r[6], r[7], r[8], r[9], r[10]);
}

static void answer(const void *message, ssize_t size)
{
    if (write(STDOUT_FILENO, message, size) != size)
        exit(1);
}

int main(int argc, char **argv)
{
    const int file = argc == 2 ? open(argv[1], O_RDWR) : -1;
    void *memory = mmap(NULL, lseek(file, 0, SEEK_END), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    const Kernels tables[2] = {BUILD_TABLE(0), BUILD_TABLE(1)};
    int64_t request[11], result;
    if (memory == MAP_FAILED) {
        perror("cannot map the shared memory");
        return 1;
    }
    answer(&memory, sizeof memory);
    answer(tables, sizeof tables);
    while (read(STDIN_FILENO, request, sizeof request) == sizeof request) {
        call_kernel(request, &result);
        answer(&result, sizeof result);
    }
    return 0;
}
