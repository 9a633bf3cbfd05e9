package disk

import (
	"syscall"
	"testing"
)

// A child process has a copy of every descriptor from its fork until its exec.
func TestAClaimEndsThoughItsDescriptorWasCopied(t *testing.T) {
	dir := t.TempDir()
	first, err := Claim(dir, "cn", "cn1")
	if err != nil {
		t.Fatal(err)
	}
	copied, err := syscall.Dup(int(first.(interface{ Fd() uintptr }).Fd()))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = syscall.Close(copied) })
	if _, err := Claim(dir, "cn", "cn1"); err == nil {
		t.Fatal("the directory was claimed twice")
	}
	if err := first.Close(); err != nil {
		t.Fatal(err)
	}
	second, err := Claim(dir, "cn", "cn1")
	if err != nil {
		t.Fatal(err)
	}
	_ = second.Close()
}
