// How a program's heap treats the large buffers that chunks pass through.
#pragma once

namespace millrace {

// By default each goes back to the kernel when it is freed, and the next one is faulted in and
// zeroed page by page, which costs more than receiving a chunk into it. After this call the heap
// keeps up to 64 MiB of them. Call it before starting any thread.
void keep_freed_memory();

// Returns free memory to the kernel, including the gaps between blocks that are in use.
void return_freed_memory();

}  // namespace millrace
