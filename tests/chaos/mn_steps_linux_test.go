package chaos

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/cairn-federation/cairn/internal/testenv"
)

// stepWatcher stops the MNs, by seccomp, before each step: a call that syncs,
// names or removes a file. A step's kind is its call and the areas of the data
// directory that it touches, such as rename:uploads>objects.
type stepWatcher struct {
	t *testing.T

	mu   sync.Mutex // no step begins while it is held
	seen map[string]bool
	trap *trap
	// trails has the steps that moved or removed each object's files, by their name.
	trails map[string][]string
}

// trap holds one thread of one of its nodes for good, before a step.
type trap struct {
	nodes  []*mn
	kind   string // empty for any
	skip   int
	caught chan step
}

type step struct {
	node *mn
	kind string
	name string // of the object whose file it moves or removes, if any
}

// startTime is how long a process may be taking the steps that it takes only once.
const startTime = 300 * time.Millisecond

var stepCalls = map[int32]string{
	unix.SYS_FSYNC: "fsync", unix.SYS_FDATASYNC: "fdatasync", unix.SYS_SYNCFS: "fsync", unix.SYS_UNLINKAT: "unlink",
	unix.SYS_RENAMEAT: "rename", unix.SYS_RENAMEAT2: "rename", unix.SYS_LINKAT: "link",
}

// notification is the kernel's seccomp_notif.
type notification struct {
	id          uint64
	thread, _   uint32
	call, _     int32
	instruction uint64
	args        [6]uint64
}

// verdict is the kernel's seccomp_notif_resp.
type verdict struct {
	id    uint64
	_     int64
	_     int32
	flags uint32
}

// start runs a node from a thread of its own, whose filter the node inherits.
func (w *stepWatcher) start(node *mn) {
	var listener int
	var refused, failed error
	done := make(chan struct{})
	go func() {
		defer close(done)
		runtime.LockOSThread() // never unlocked, so the thread ends with the goroutine
		if listener, refused = filterThread(); refused == nil {
			failed = node.TryStart()
		}
	}()
	<-done
	if refused != nil {
		testenv.Lacks(w.t, "seccomp's user notifications, from Linux 5.19: "+refused.Error())
	}
	must(w.t, failed)
	go w.serve(node, listener)
}

func filterThread() (listener int, err error) {
	program := []unix.SockFilter{{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS}} // the call's number
	for call := range stepCalls {
		program = append(program,
			unix.SockFilter{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: uint32(call), Jf: 1},
			unix.SockFilter{Code: unix.BPF_RET | unix.BPF_K, K: unix.SECCOMP_RET_USER_NOTIF})
	}
	program = append(program, unix.SockFilter{Code: unix.BPF_RET | unix.BPF_K, K: unix.SECCOMP_RET_ALLOW})
	filter := unix.SockFprog{Len: uint16(len(program)), Filter: &program[0]}
	// A signal, such as Go's for preemption, must not take a thread out of a trap.
	const flags = unix.SECCOMP_FILTER_FLAG_NEW_LISTENER | unix.SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV
	fd, _, errno := unix.Syscall(unix.SYS_SECCOMP, unix.SECCOMP_SET_MODE_FILTER, flags, uintptr(unsafe.Pointer(&filter)))
	if errno != 0 {
		return 0, errno
	}
	return int(fd), nil
}

// serve lets a process take its steps, until it ends.
func (w *stepWatcher) serve(node *mn, listener int) {
	defer func() { _ = unix.Close(listener) }()
	began := time.Now()
	for {
		ready := []unix.PollFd{{Fd: int32(listener), Events: unix.POLLIN}}
		if _, err := unix.Poll(ready, -1); errors.Is(err, unix.EINTR) {
			continue
		}
		if ready[0].Revents&unix.POLLHUP != 0 {
			return
		}
		var call notification
		if ioctl(listener, unix.SECCOMP_IOCTL_NOTIF_RECV, unsafe.Pointer(&call)) != 0 {
			continue // the thread was interrupted or killed
		}
		if w.catches(call.step(node), time.Since(began) < startTime) {
			continue
		}
		proceed := verdict{id: call.id, flags: unix.SECCOMP_USER_NOTIF_FLAG_CONTINUE}
		ioctl(listener, unix.SECCOMP_IOCTL_NOTIF_SEND, unsafe.Pointer(&proceed))
	}
}

func ioctl(fd int, request uintptr, argument unsafe.Pointer) unix.Errno {
	for {
		if _, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(fd), request, uintptr(argument)); errno != unix.EINTR {
			return errno
		}
	}
}

func (w *stepWatcher) catches(s step, starting bool) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	if s.kind == "" {
		return false
	}
	if s.name != "" {
		w.trails[s.name] = append(w.trails[s.name], fmt.Sprintln(time.Now().Format(clock), s.node.Name, "comes to", s.kind))
	}
	if !starting {
		w.seen[s.kind] = true
	}
	t := w.trap
	if t == nil || !slices.Contains(t.nodes, s.node) || t.kind != "" && t.kind != s.kind {
		return false
	}
	if t.skip > 0 {
		t.skip--
		return false
	}
	w.trap = nil
	t.caught <- s
	return true
}

// arm sets a trap for a step of a kind, after so many of that kind have passed.
func (w *stepWatcher) arm(nodes []*mn, kind string, skip int) *trap {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.trap = &trap{nodes: nodes, kind: kind, skip: skip, caught: make(chan step, 1)}
	return w.trap
}

// await returns the step that a trap catches in time, or else takes the trap away.
func (w *stepWatcher) await(t *trap, limit time.Duration) (s step, caught bool) {
	select {
	case s = <-t.caught:
		return s, true
	case <-time.After(limit):
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.trap == nil {
		return <-t.caught, true
	}
	w.trap = nil
	return step{}, false
}

// kinds returns the kinds of step that running nodes have taken.
func (w *stepWatcher) kinds() []string {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Sorted(maps.Keys(w.seen))
}

func (w *stepWatcher) trail(o *object) []string {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Clone(w.trails[o.name()])
}

// still runs work while no node renames or removes anything.
func (w *stepWatcher) still(work func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	work()
}

var objectName = regexp.MustCompile(`[0-9a-f]{64}`)

// step has no kind for a call on a file that is not there.
func (n *notification) step(node *mn) step {
	call := stepCalls[n.call]
	path := n.descriptor(0)
	if !strings.HasSuffix(call, "sync") {
		path = n.path(0)
	}
	info, err := os.Lstat(path)
	if err != nil {
		return step{}
	}
	kind := call + ":" + areaOf(node.Dir, path)
	switch {
	case call == "rename" || call == "link":
		path = n.path(2)
		kind += ">" + areaOf(node.Dir, path)
	case info.IsDir() && strings.Count(strings.TrimPrefix(path, node.Dir), "/") > 1:
		kind += "/XX/"
	case info.IsDir():
		kind += "/"
	}
	if strings.HasSuffix(path, ".json") && objectName.MatchString(path) {
		kind += ".json"
	}
	if strings.HasSuffix(call, "sync") {
		return step{node: node, kind: kind}
	}
	return step{node, kind, objectName.FindString(path)}
}

// descriptor returns the path of the open file in an argument.
func (n *notification) descriptor(argument int) string {
	path, _ := os.Readlink(fmt.Sprintf("/proc/%d/fd/%d", n.thread, int32(n.args[argument]))) // empty once the thread is dead
	return path
}

// path returns the path in a pair of arguments: a directory and a name.
func (n *notification) path(argument int) string {
	buffer := make([]byte, 512)
	local := []unix.Iovec{{Base: &buffer[0]}}
	local[0].SetLen(len(buffer))
	remote := []unix.RemoteIovec{{Base: uintptr(n.args[argument+1]), Len: len(buffer)}}
	if _, err := unix.ProcessVMReadv(int(n.thread), local, remote, 0); err != nil {
		return ""
	}
	name, _, _ := bytes.Cut(buffer, []byte{0})
	if filepath.IsAbs(string(name)) {
		return string(name)
	}
	return filepath.Join(n.descriptor(argument), string(name))
}

// areaOf returns a path's first name under dir, without a temporary file's dot and digits.
func areaOf(dir, path string) string {
	below, inside := strings.CutPrefix(path, dir+"/")
	if !inside {
		return "."
	}
	first, _, _ := strings.Cut(below, "/")
	return strings.Trim(first, ".0123456789")
}
