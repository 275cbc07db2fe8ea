// An intrusive list as the Linux kernel has them, for walk.py. Its nodes are not in the order of their addresses.
struct list_head { struct list_head *next, *prev; };
struct task { long state; char comm[16]; int pid; struct list_head tasks; };

enum { COUNT = 100000, STRIDE = 7919 };
struct task pool[COUNT];
struct list_head all_tasks = {&all_tasks, &all_tasks};

int main(void) {
    for (int pid = 0; pid < COUNT; pid++) {
        struct task *task = &pool[pid * STRIDE % COUNT];
        task->pid = pid;
        task->tasks = (struct list_head){&all_tasks, all_tasks.prev};
        all_tasks.prev->next = &task->tasks;
        all_tasks.prev = &task->tasks;
    }
    __builtin_trap();
}
