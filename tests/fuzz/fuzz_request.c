#include "dataplane/protocol/request.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct error error = {""};
    struct request request;
    if (!request_parse((const char *)data, size, &request, &error)) {
        char *reply AUTO_FREE = reply_with_error(error.text, true);
        require(error.text[0] && strchr(reply, '\n') == reply + strlen(reply) - 1);
    }
    request_free(&request);
    return 0;
}
