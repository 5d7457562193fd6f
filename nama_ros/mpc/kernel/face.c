#include "face.h"

#include <math.h>

#include "dense.h"
#include "simd.h"

#define SWAP(type, a, b)                                                                             \
    do {                                                                                             \
        type first = (a);                                                                            \
        (a) = (b);                                                                                   \
        (b) = first;                                                                                 \
    } while (0)

#define SPARE_COLUMNS 32

int face_stride(int count)
{
    return padded(count + SPARE_COLUMNS) |
           PAD; /* an odd multiple spreads rows over the cache's sets */
}

static void swap_columns(face_factor *face, int a, int b)
{
    for (double *row = face->U; row < face->U + (size_t)face->held * face->stride;
         row += face->stride)
        SWAP(double, row[a], row[b]);
    double *by_column[] = {face->step, face->low,     face->high,
                           face->pull, face->leaning, face->least_pull};
    UNROLLED_FOR (int k = 0; k < 6; k++)
        SWAP(double, by_column[k][a], by_column[k][b]);
    SWAP(int, face->row[a], face->row[b]);
    SWAP(int, face->slot[a], face->slot[b]);
}

void face_prepare_to_join(face_factor *face, int column)
{
    swap_columns(face, column, face->held);
    face->leaning[face->held] = 0;
}

double face_join(face_factor *face, double least_pivot)
{
    int next = face->held++, first = next / PAD * PAD, width = padded(face->count);
    double *row = face->U + (size_t)next * face->stride, *pull = face->pull;
    for (int i = 0; i < next; i++)
        face->correction[i] = -face->U[(size_t)i * face->stride + next];
    combine_strided(row + first, row + first, face->U + first, face->stride, width - first,
                    face->correction, next);
    double pivot = larger(row[next], least_pivot), inverse = face->inverse[next] = 1 / sqrt(pivot);
    double solved = pull[next] * inverse;
    for (int at = first; at < width; at += LANES) {
        vec entries = only_where(lanes_after(at, next), load(row + at) * inverse);
        store(row + at, entries);
        store(pull + at, load(pull + at) - solved * entries);
    }
    row[next] = pivot * inverse;
    pull[next] = solved;
    return pivot;
}

static void wait_in_new_column(face_factor *face, int column, double leaning)
{
    int added = face->count++;
    double *row = face->U;
    for (int i = 0; i < face->held; i++, row += face->stride) {
        if (added % PAD == 0)
            clear(row + added, PAD);
        row[added] = i <= column ? row[column] : 0;
    }
    if (added % PAD == 0) {
        clear(face->pull + added, PAD);
        clear(face->leaning + added, PAD);
    }
    face->row[added] = face->row[column];
    face->slot[added] = face->slot[column];
    face->step[added] = face->step[column];
    face->low[added] = face->low[column];
    face->high[added] = face->high[column];
    face->least_pull[added] = face->least_pull[column];
    face->pull[added] = 0;
    face->leaning[added] = leaning;
}

/* Rotates the leaving row of U into the later ones. What is left of it belongs to the waiting rows.
 */
void face_leave(face_factor *face, int column)
{
    bool at_top = face->correction[column] > 0;
    face->step[column] = (at_top ? face->high : face->low)[column];
    if (face->count < face->stride)
        wait_in_new_column(face, column, at_top ? -1 : 1);
    int width = padded(face->count);
    double *leaving = face->U + (size_t)column * face->stride, *pull = face->pull;
    double leaving_pull = pull[column];
    face->inverse[column] = pull[column] = 0;
    for (int i = column + 1; i < face->held; i++) {
        if (face->inverse[i] == 0)
            continue;
        double *row = face->U + (size_t)i * face->stride;
        double square = row[i] * row[i] + leaving[i] * leaving[i];
        double inverse = face->inverse[i] = sqrt(square) * (1 / square);
        double cosine = row[i] * inverse, sine = leaving[i] * inverse, own_pull = pull[i];
        for (int at = i / LANES * LANES; at < width; at += LANES) {
            vec kept = load(row + at), lost = load(leaving + at);
            store(row + at, cosine * kept + sine * lost);
            store(leaving + at, cosine * lost - sine * kept);
        }
        pull[i] = cosine * own_pull + sine * leaving_pull;
        leaving_pull = cosine * leaving_pull - sine * own_pull;
    }
    for (int at = face->held / LANES * LANES; at < width; at += LANES) {
        vec waiting = only_where(lanes_after(at, face->held - 1), load(leaving + at));
        store(pull + at, load(pull + at) + leaving_pull * waiting);
    }
    clear(leaving + column / PAD * PAD, width - column / PAD * PAD);
}

/* correction = the change of the held steps that zeroes their residuals. */
static void solve(face_factor *face)
{
    int size = padded(face->held);
    copy(face->correction, face->pull, size);
    for (int i = face->held; i < size; i++) {
        face->inverse[i] = face->correction[i] = 0;
        clear(face->U + (size_t)i * face->stride + size - PAD, PAD);
    }
    dense_solve(face->U, face->stride, size, face->inverse, face->correction);
}

int face_advance(face_factor *face)
{
    solve(face);
    const double *correction = face->correction;
    int blocking = -1, size = padded(face->held);
    double reach = 1;
    for (int at = 0; at < size; at += LANES) {
        vec move = load(correction + at), step = load(face->step + at);
        vec room = only_where((mask)(move > 0), load(face->high + at) - step) +
                   only_where((mask)(move < 0), step - load(face->low + at));
        room = vmax(room, splat(0));
        for (int lanes = lanes_of((mask)(room < reach * vabs(move))); lanes; lanes &= lanes - 1) {
            int lane = __builtin_ctz((unsigned)lanes);
            if (room[lane] < reach * fabs(move[lane])) {
                reach = room[lane] / fabs(move[lane]);
                blocking = at + lane;
            }
        }
    }
    add_scaled(face->step, face->step, reach, correction, size);
    for (int at = 0; at < size; at += LANES) {
        vec pull = load(face->pull + at);
        store(face->pull + at, pull - only_where(~lanes_after(at, face->held - 1), reach * pull));
    }
    return blocking;
}

int face_most_violated(const face_factor *face)
{
    int chosen = -1;
    double most = 0;
    for (int at = face->held / LANES * LANES; at < face->count; at += LANES) {
        vec violation = load(face->leaning + at) * load(face->pull + at);
        mask counts = (mask)(violation > vmax(load(face->least_pull + at), splat(most)));
        for (int lanes = lanes_of(counts); lanes; lanes &= lanes - 1) {
            int lane = __builtin_ctz((unsigned)lanes);
            chosen = violation[lane] > most ? at + lane : chosen;
            most = larger(most, violation[lane]);
        }
    }
    return chosen;
}
