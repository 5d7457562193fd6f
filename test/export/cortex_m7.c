/* Starts a program on qemu's mps2-an500, with the host's standard streams; and measures its stack. */
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define PAINT 0xA5C3A5C3u
#define PAINTED_WORDS 2560

extern char data_start[], data_end[], data_in_flash[], bss_end[], stack_top[];
void initialise_monitor_handles(void);
int main(void);

static volatile uint32_t *painted_from;

static void fault(void) { _exit(70); }

void start(void)
{
    *(volatile uint32_t *)0xE000ED88 |= 0xFu << 20; /* turns the floating-point unit on */
    __asm__ volatile("dsb; isb");
    memcpy(data_start, data_in_flash, data_end - data_start);
    memset(data_end, 0, bss_end - data_end);
    initialise_monitor_handles();
    exit(main());
}

void _fini(void) {}

__attribute__((section(".vectors"), used)) static const struct {
    char *stack;
    void (*handlers[3])(void);
} VECTORS = {stack_top, {start, fault, fault}};

void paint_stack(void)
{
    __asm__ volatile("mov %0, sp" : "=r"(painted_from));
    for (int i = 1; i <= PAINTED_WORDS; i++)
        painted_from[-i] = PAINT;
}

/* In bytes, since it was painted. */
int stack_used(void)
{
    int words = PAINTED_WORDS;
    while (words && painted_from[-words] == PAINT)
        words--;
    return 4 * words;
}
