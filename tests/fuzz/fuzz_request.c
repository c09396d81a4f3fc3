#include "dataplane/protocol/request.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct error error = {""};
    struct request request;
    if (request_parse((const char *)data, size, &request, &error))
        request_free(&request);
    else
        require(error.text[0]);
    return 0;
}
