// Memory stays flat over 100,000 calls of each kind, those that fail included. It needs glibc's counts.

#include <malloc.h>

#include "support.h"

static size_t heap_bytes(void) {
    struct mallinfo2 heap = mallinfo2();
    return heap.uordblks + heap.hblkhd;
}

int main(void) {
    static const char text[] = "to be or not to be, to be or not to be";
    mlz_options *options;
    mlz_message_encoder *sender;
    mlz_message_decoder *receiver;
    OK(mlz_options_new(MLZ_PRESET_COMPACT, &options));
    OK(mlz_options_set(options, MLZ_OPTION_LEVEL, 1));
    OK(mlz_message_encoder_new(options, &sender));
    OK(mlz_message_decoder_new(options, &receiver));

    size_t warm = 0;
    for (int call = -2000; call < 100000; call++) {
        if (call == 0) warm = heap_bytes();
        char packed[128], restored[128];
        size_t size, written;
        OK(mlz_compress(options, text, sizeof text, packed, sizeof packed, &size));
        OK(mlz_decompress(options, packed, size, restored, sizeof restored, &written));
        EXPECT(mlz_decompress(options, packed, size - 1, restored, sizeof restored, &written) == MLZ_ERROR_TRUNCATED);

        mlz_decoder *decoder;
        OK(mlz_decoder_new(options, &decoder));
        OK(mlz_decoder_decompress(decoder, packed, size, restored, sizeof restored, &written));
        mlz_decoder_free(decoder);

        mlz_bytes sent, received;
        OK(mlz_message_compress(sender, text, sizeof text, &sent));
        OK(mlz_message_decompress(receiver, sent.data, sent.size, &received));
    }
    EXPECT(warm > 0 && heap_bytes() < warm + (64 << 10));
    mlz_message_encoder_free(sender);
    mlz_message_decoder_free(receiver);
    mlz_options_free(options);
    return 0;
}
