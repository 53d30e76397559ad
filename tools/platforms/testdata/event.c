// Sends the running qconsole the console event whose number is given. Wine has no
// console window to close, so this does what Windows then does: it starts a thread
// in the process at CtrlRoutine.
#include <stdlib.h>
#include <windows.h>

int main(int argc, char **argv) {
	DWORD id = 0;
	GetWindowThreadProcessId(FindWindowA("qconsole", NULL), &id);
	HANDLE process = OpenProcess(PROCESS_ALL_ACCESS, FALSE, id);
	void *routine = GetProcAddress(GetModuleHandleA("kernelbase.dll"), "CtrlRoutine");
	return argc != 2 || !CreateRemoteThread(process, NULL, 0, routine, (void *)atoll(argv[1]), 0, NULL);
}
