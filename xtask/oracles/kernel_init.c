// The only program of a Linux guest. It loads a module, opens a socket and starts children. Then it prints what the
// kernel says of them, and keeps CPU 1 busy.
#define _GNU_SOURCE
#include <dirent.h>
#include <fcntl.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <unistd.h>

static void print_lines(const char *label, const char *path, const char *part) {
    char line[512];
    FILE *file = fopen(path, "r");
    while (file && fgets(line, sizeof line, file))
        if (strstr(line, part)) {
            printf("= %s %s", label, line);
            break;
        }
    if (file) fclose(file);
}

int main(void) {
    mkdir("/proc", 0555);
    mount("proc", "/proc", "proc", 0, NULL);
    for (int i = 0; i < 20; i++)
        if (fork() == 0) {
            char name[16];
            snprintf(name, sizeof name, "child-%d", i * i);
            prctl(PR_SET_NAME, name);
            pause();
        }
    syscall(SYS_finit_module, open("/dummy.ko", O_RDONLY), "", 0);
    print_lines("module", "/proc/modules", "");
    struct sockaddr_un address = {AF_UNIX, "/guest.socket"};
    int listener = socket(AF_UNIX, SOCK_STREAM, 0);
    if (bind(listener, (struct sockaddr *)&address, sizeof address) == 0 && listen(listener, 1) == 0)
        printf("= socket %s\n", address.sun_path);
    print_lines("symbol", "/proc/kallsyms", " T _text\n");
    print_lines("banner", "/proc/version", "");
    // The kernel starts its last workers.
    sleep(3);
    cpu_set_t second;
    CPU_ZERO(&second);
    CPU_SET(1, &second);
    sched_setaffinity(0, sizeof second, &second);
    DIR *all = opendir("/proc");
    for (struct dirent *entry; (entry = readdir(all));)
        if (atoi(entry->d_name) > 0) {
            char path[300], label[300];
            snprintf(path, sizeof path, "/proc/%s/comm", entry->d_name);
            snprintf(label, sizeof label, "process %s", entry->d_name);
            print_lines(label, path, "");
        }
    puts("= end");
    fflush(stdout);
    // No other task can then take the CPU.
    sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){99});
    for (;;) {}
}
