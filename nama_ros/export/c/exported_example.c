/* Written by `nama export`; yours to edit.
 *
 * It closes the loop on the controller's own model, and prints each input. On a machine, call
 * exported_step once a period with the measurement, and exported_fall_back where there is none or it
 * is refused.
 */
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "exported.h"

static exported_memory memory;

static double seconds(void) { return (double)clock() / CLOCKS_PER_SEC; }

int main(void)
{
    /* @scenario */
    double input[EXPORTED_INPUTS];

    if (exported_init(&memory, seconds) != EXPORTED_OK)
        return 1;
    for (int period = 0; period < 20; period++) {
        int status = exported_solve(&memory, state, reference, input);
        printf("%8.4f s  %s", period * EXPORTED_PERIOD, exported_status_name(status));
        for (int i = 0; i < EXPORTED_INPUTS; i++)
            printf("  %s %g", exported_input_names[i], input[i]);
        printf("\n");
        if (status < 0)
            return 1;
        memcpy(state, exported_last_result(&memory)->states[1], sizeof state);
    }
    return 0;
}
