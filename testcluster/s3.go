package testcluster

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"

	"github.com/cairn-federation/cairn/internal/testenv"
)

// S3Env is the credentials of the server that S3 starts.
var S3Env = []string{"AWS_ACCESS_KEY_ID=cairn-test", "AWS_SECRET_ACCESS_KEY=cairn-test-secret"}

// S3 runs SeaweedFS until the test ends. It returns a location for --s3, and a
// client for the bucket "cairn".
func S3(t testing.TB) (location string, bucket *minio.Client) {
	t.Helper()
	weed, dir, host := testenv.Program(t, "weed"), t.TempDir(), testenv.NewHost()
	args := []string{"server", "-dir", dir, "-ip", host, "-ip.bind", host, "-s3", "-s3.ip.bind", host, "-volume.max", "0", "-master.volumeSizeLimitMB", "1024"}
	if help, _ := exec.Command(weed, "server", "-h").CombinedOutput(); strings.Contains(string(help), "-master.telemetry") {
		args = append(args, "-master.telemetry=false")
	}
	var address string
	for _, flag := range []string{"-master.port", "-master.port.grpc", "-volume.port", "-volume.port.grpc", "-filer.port", "-filer.port.grpc", "-s3.port.grpc", "-s3.port"} {
		address = testenv.NewAddress(host)
		_, port, _ := net.SplitHostPort(address)
		args = append(args, flag, port)
	}
	log, err := os.Create(filepath.Join(dir, "log"))
	if err != nil {
		t.Fatal(err)
	}
	cmd := exec.Command(weed, args...)
	cmd.Dir, cmd.Stdout, cmd.Stderr, cmd.Env = dir, log, log, append(os.Environ(), S3Env...)
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _, _ = cmd.Process.Kill(), cmd.Wait(), log.Close() })
	bucket, err = minio.New(address, &minio.Options{Creds: credentials.NewStaticV4("cairn-test", "cairn-test-secret", ""), MaxRetries: 1})
	if err != nil {
		t.Fatal(err)
	}
	Eventually(t, "SeaweedFS", func() error { return bucket.MakeBucket(t.Context(), "cairn", minio.MakeBucketOptions{}) })
	return fmt.Sprintf("http://%s/cairn", address), bucket
}
