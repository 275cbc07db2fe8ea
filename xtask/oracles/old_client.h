// What the libraries and the clients of `cargo xtask oracle diff` share. With CASES defined, it also has the client's
// entry point, which prints a line for each case: what the case saw, or `crashed`.
#ifndef CASES

#if !defined _WIN32
#define API
#elif defined LIBRARY
#define API __declspec(dllexport)
#else
#define API __declspec(dllimport)
#endif

typedef unsigned long long Seen;
static const unsigned char zeros[256] = {};

static void copy_bytes(void* to, const void* from, Seen count) {
    for (Seen i = 0; i < count; i++) ((volatile char*)to)[i] = ((const char*)from)[i];
}

static void mix(Seen& seen, double value) {
    Seen bits;
    copy_bytes(&bits, &value, sizeof bits);
    seen = (seen ^ bits ^ bits >> 32) * 0x100000001b3 + 1;
}

// A value that needs all the bytes of its type.
template <class T> static constexpr T wide(int small) { return (T)(sizeof(T) == 8 ? 1ll << 40 : 1 << 20) + small; }

template <class> struct Pointee;
template <class T> struct Pointee<T*> { typedef T Type; };

// Room for N objects, and bytes after them that nobody may write.
template <class T, int N> struct Guarded {
    alignas(16) unsigned char bytes[N * sizeof(T) + 160];
    Guarded() { for (unsigned char& byte : bytes) byte = 0xa5; }
    T* all() { return (T*)bytes; }
    void check(Seen& seen) { for (Seen i = N * sizeof(T); i < sizeof bytes; i++) mix(seen, bytes[i]); }
};

// There is no C runtime on Windows.
#ifdef _WIN32
extern "C" {
int _fltused;
int _purecall() { __builtin_trap(); }
void* memcpy(void* to, const void* from, Seen count) { copy_bytes(to, from, count); return to; }
void* memset(void* to, int byte, Seen count) {
    for (Seen i = 0; i < count; i++) ((volatile char*)to)[i] = byte;
    return to;
}
}
#endif

#else

static Seen (*const cases[])() = {CASES};
static const int count = sizeof cases / sizeof *cases;
static void print(const char* text, int length);

static void run(int number) {
    Seen seen = cases[number]();
    char line[17];
    for (int i = 0; i < 16; i++) line[i] = "0123456789abcdef"[seen >> 4 * i & 15];
    line[16] = '\n';
    print(line, sizeof line);
}

#ifdef _WIN32
extern "C" {
void* GetStdHandle(int);
int WriteFile(void*, const void*, unsigned, unsigned*, void*);
void ExitProcess(unsigned);
void* AddVectoredExceptionHandler(unsigned, long (*)(Seen**));
}
static int current;
static Seen stack;

static void print(const char* text, int length) {
    unsigned written;
    WriteFile(GetStdHandle(-11), text, length, &written, 0);
}

static void run_the_rest() {
    for (; current < count; current++) run(current);
    ExitProcess(0);
}

// Goes on with the next case, on a fresh stack. The numbers are the offsets of Rsp and Rip in a CONTEXT.
static long crashed(Seen** exception) {
    print("crashed\n", 8);
    current++;
    exception[1][0x98 / 8] = stack;
    exception[1][0xf8 / 8] = (Seen)run_the_rest;
    return -1;
}

extern "C" void start() {
    char here;
    stack = ((Seen)&here & ~15ull) - 1024 - 8;
    AddVectoredExceptionHandler(1, crashed);
    run_the_rest();
}
#else
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

static void print(const char* text, int length) { write(1, text, length); }

int main() {
    // A handler keeps the system from writing core files.
    static char stack[1 << 17];
    stack_t alternate = {stack, 0, sizeof stack};
    sigaltstack(&alternate, 0);
    struct sigaction action = {};
    action.sa_handler = _exit;
    action.sa_flags = SA_ONSTACK;
    static const int signals[] = {SIGSEGV, SIGBUS, SIGILL, SIGTRAP, SIGABRT};
    for (int signal : signals) sigaction(signal, &action, 0);

    for (int number = 0; number < count; number++) {
        if (fork() == 0) {
            alarm(20);
            run(number);
            _exit(0);
        }
        int status;
        wait(&status);
        if (status != 0) print("crashed\n", 8);
    }
}
#endif
#endif
