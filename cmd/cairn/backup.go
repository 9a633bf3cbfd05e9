package main

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/node"
	"github.com/cairn-federation/cairn/internal/store/disk"
)

func backupCommand() *cobra.Command {
	return connected(&cobra.Command{
		Use: "backup FILE", Short: "Save the CNs' state and science metadata while they run", Args: cobra.ExactArgs(1),
		Example: "  cairn backup --cn https://cn1.example.org/cn --token-file admin.token cairn.backup",
	}, asAdmin, func(s *session, args []string) error {
		if err := checkReplaceable(args[0]); err != nil {
			return err
		}
		response, err := s.cn.Do(s.ctx, client.Request{Method: http.MethodGet, Path: "/cluster/backup", Slow: true})
		if err != nil {
			return fmt.Errorf("no backup was made: %w", err)
		}
		defer func() { _ = response.Body.Close() }()
		file, err := os.CreateTemp(filepath.Dir(args[0]), ".cairn-backup-*")
		if err != nil {
			return err
		}
		defer disk.Discard(file)
		var label node.BackupLabel
		written, err := io.Copy(file, response.Body)
		if err == nil {
			label, err = node.CheckBackup(io.NewSectionReader(file, 0, written))
		}
		if err != nil {
			return fmt.Errorf("no backup was made; if the CN broke off, its log says why: %w", err)
		}
		if err := checkReplaceable(args[0]); err != nil { // The download may have taken hours.
			return err
		}
		if err := disk.Publish(file, args[0]); err != nil {
			return fmt.Errorf("no backup was made: %w", err)
		}
		return show(s, map[string]int64{"bytes": written, "format": int64(label.Format)}, func() {
			fmt.Printf("Wrote and checked %s (%s, format %d).\n", args[0], size(written), label.Format)
		})
	})
}

// checkReplaceable returns an error unless path is free, an empty file or a backup.
// A link is none of those: a new backup would replace the link, and not the file that it leads to.
func checkReplaceable(path string) error {
	info, err := os.Lstat(path)
	switch {
	case errors.Is(err, os.ErrNotExist):
		return nil
	case err != nil:
		return err
	case info.IsDir():
		return notReplaced(path, "it is a directory, not a Cairn backup")
	case !info.Mode().IsRegular():
		return notReplaced(path, "it is a link or a special file, not a Cairn backup")
	case info.Size() == 0:
		return nil
	}
	file, err := os.Open(path)
	if err != nil {
		return notReplaced(path, fmt.Sprintf("it cannot be read to see whether it is a backup (%v)", err))
	}
	defer func() { _ = file.Close() }()
	if !node.BeginsAsBackup(file) {
		return notReplaced(path, "it is not a Cairn backup, or is an encrypted one")
	}
	return nil
}

func notReplaced(path, why string) error {
	return fmt.Errorf("%s: %w, and %s; choose another name, or move it away first", path, os.ErrExist, why)
}
