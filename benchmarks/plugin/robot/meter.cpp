// Preloaded into the manager, this measures each update() of a chainable controller. It adds a row to
// the file that METER_RECORD names: whether the controller is the test's own, the seconds, and the
// numbers of calls to the heap and to a mutex.
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include <dlfcn.h>
#include <pthread.h>

#include <controller_interface/chainable_controller_interface.hpp>

static thread_local __attribute__((tls_model("initial-exec"))) double heap_calls, locks;

extern "C" {

#define COUNT_HEAP_CALL(Result, name, own_name, parameters, arguments)                               \
    Result __libc_##own_name parameters;                                                             \
    Result name parameters noexcept                                                                  \
    {                                                                                                \
        heap_calls++;                                                                                \
        return __libc_##own_name arguments;                                                          \
    }

COUNT_HEAP_CALL(void *, malloc, malloc, (size_t size), (size))
COUNT_HEAP_CALL(void *, calloc, calloc, (size_t count, size_t size), (count, size))
COUNT_HEAP_CALL(void *, realloc, realloc, (void *block, size_t size), (block, size))
COUNT_HEAP_CALL(void *, aligned_alloc, memalign, (size_t alignment, size_t size), (alignment, size))
COUNT_HEAP_CALL(void, free, free, (void *block), (block))

int pthread_mutex_lock(pthread_mutex_t *mutex) noexcept
{
    static decltype(pthread_mutex_lock) *original;
    if (!original)
        original = reinterpret_cast<decltype(original)>(dlsym(RTLD_NEXT, "pthread_mutex_lock"));
    locks++;
    return original(mutex);
}
}

namespace controller_interface
{

return_type ChainableControllerInterface::update(const rclcpp::Time &time,
                                                 const rclcpp::Duration &period)
{
    using Update = return_type(void *, const rclcpp::Time &, const rclcpp::Duration &);
    static const auto original = reinterpret_cast<Update *>(
        dlsym(RTLD_NEXT,
              "_ZN20controller_interface28ChainableControllerInterface6updateERKN6rclcpp4TimeERKNS1_"
              "8DurationE"));
    static std::FILE *const record = std::fopen(std::getenv("METER_RECORD"), "wb");

    const double is_own = std::strstr(typeid(*this).name(), "test_robot") != nullptr;
    heap_calls = locks = 0;
    const auto start = std::chrono::steady_clock::now();
    const return_type result = original(this, time, period);
    const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
    const double row[] = {is_own, taken.count(), heap_calls, locks};
    std::fwrite(row, sizeof row, 1, record);
    return result;
}

} // namespace controller_interface
