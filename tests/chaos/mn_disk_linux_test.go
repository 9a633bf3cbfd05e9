package chaos

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"

	durable "github.com/cairn-federation/cairn/internal/store/disk"
	"github.com/cairn-federation/cairn/internal/testenv"
)

// diskSize is the same for all, since placement goes by free space.
const diskSize = 256 << 20

// furnishNamespace brings up the loopback and /proc, and returns a directory in
// memory. Every mount is under that, and ends with the namespace.
func furnishNamespace(t *testing.T) string {
	must(t, execute("ip", "link", "set", "lo", "up"))
	if err := unix.Mount("proc", "/proc", "proc", 0, ""); err != nil {
		testenv.Lacks(t, "permission to mount /proc: "+err.Error())
	}
	dir, err := filepath.EvalSymlinks(t.TempDir())
	must(t, err)
	must(t, unix.Mount("tmpfs", dir, "tmpfs", 0, "size=1g"))
	t.Cleanup(func() { must(t, unix.Unmount(dir, unix.MNT_DETACH)) })
	return dir
}

func execute(program string, args ...string) error {
	cmd := exec.Command(program, args...)
	if output, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w: %s", cmd, err, output)
	}
	return nil
}

// disk is a file system that is mounted as an MN's data directory.
type disk struct {
	t       *testing.T
	dir     string
	image   string // of ext4; empty for a disk in memory
	backups []string
}

func newDisk(t *testing.T, dir string, onImage bool) *disk {
	d := &disk{t: t, dir: dir}
	must(t, os.Mkdir(dir, 0o700))
	if !onImage {
		d.mountEmpty()
		return d
	}
	d.image = dir + ".image"
	must(t, os.WriteFile(d.image, nil, 0o600))
	must(t, os.Truncate(d.image, diskSize))
	mkfs := testenv.Program(t, "mkfs.ext4", "/usr/sbin/mkfs.ext4")
	must(t, execute(mkfs, "-q", "-b", "4096", "-N", "8192", "-m", "0", "-E", "lazy_journal_init=1", d.image))
	if err := d.mountImage(); err != nil {
		testenv.Lacks(t, "permission to mount a loop device: "+err.Error())
	}
	d.clear()
	d.sync()
	return d
}

// mountEmpty hides whatever is mounted, until unmount.
func (d *disk) mountEmpty() {
	must(d.t, unix.Mount("tmpfs", d.dir, "tmpfs", 0, fmt.Sprint("mode=700,size=", diskSize)))
}

// mountImage has ext4 write as little as it may without being asked. The kernel
// frees the loop device with the mount, however that ends.
func (d *disk) mountImage() error {
	return execute("mount", "-n", "-t", "ext4", "-o", "loop,commit=600,noauto_da_alloc,noinit_itable", d.image, d.dir)
}

func (d *disk) unmount() { must(d.t, unix.Unmount(d.dir, 0)) }

// cutPower drops all that has not reached the image. The node must be dead.
func (d *disk) cutPower() {
	modified := func() int64 {
		info, err := os.Stat(d.image)
		must(d.t, err)
		return info.ModTime().UnixNano()
	}
	survivor := d.image + ".cut"
	// A copy that the kernel wrote across is no state that the disk was ever in.
	for copied := int64(0); copied != modified(); {
		copied = modified()
		must(d.t, execute("cp", "--sparse=always", d.image, survivor))
	}
	d.unmount()
	must(d.t, os.Rename(survivor, d.image))
	must(d.t, d.mountImage())
}

// sync keeps a later power cut from undoing the nemesis's own work.
func (d *disk) sync() {
	if d.image == "" {
		return
	}
	root, err := os.Open(d.dir)
	must(d.t, err)
	must(d.t, unix.Syncfs(int(root.Fd())))
	must(d.t, root.Close())
}

func (d *disk) clear() {
	entries, err := os.ReadDir(d.dir)
	must(d.t, err)
	for _, entry := range entries {
		must(d.t, os.RemoveAll(filepath.Join(d.dir, entry.Name())))
	}
}

// backUp copies the directory. The node must be stopped.
func (d *disk) backUp() {
	backup := fmt.Sprint(d.dir, ".backup", len(d.backups)+1)
	must(d.t, execute("cp", "-a", d.dir, backup))
	d.backups = append(d.backups, backup)
}

// restore puts one file of a backup back, or with "." all of them.
func (d *disk) restore(backup, name string) {
	must(d.t, execute("cp", "-a", "--remove-destination", backup+"/"+name, d.dir))
}

func TestAPowerCutDropsWhatWasNotSynced(t *testing.T) {
	if outside(t) {
		return
	}
	d := newDisk(t, filepath.Join(furnishNamespace(t), "disk"), true)
	content := []byte("content")
	synced, unsynced := filepath.Join(d.dir, "synced"), filepath.Join(d.dir, "unsynced")
	must(t, os.WriteFile(unsynced, content, 0o600))
	must(t, durable.WriteFile(synced, content))
	d.cutPower()
	if got, err := os.ReadFile(synced); !bytes.Equal(got, content) {
		t.Errorf("the synced file has %q: %v", got, err)
	}
	if got, _ := os.ReadFile(unsynced); len(got) > 0 {
		t.Errorf("the file that was not synced has %q", got)
	}
}
