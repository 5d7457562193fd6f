/* All of a program's RAM, with its heap and stack, lies within RAM_BYTES. */
MEMORY {
    flash (rx) : ORIGIN = 0, LENGTH = 4M
    ram (rw) : ORIGIN = 0x20000000, LENGTH = RAM_BYTES
}
ENTRY(start)
SECTIONS {
    .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) } > flash
    .ARM.exidx : { *(.ARM.exidx*) } > flash
    .data : ALIGN(8) { data_start = .; *(.data*) . = ALIGN(8); data_end = .; } > ram AT > flash
    data_in_flash = LOADADDR(.data);
    .bss : { *(.bss*) *(COMMON) . = ALIGN(8); bss_end = .; end = .; } > ram
    stack_top = ORIGIN(ram) + LENGTH(ram);
    ASSERT(stack_top - end >= 14K, "no room is left for the heap and the stack")
}
