package archive

import (
	"fmt"
	"os"
	"path/filepath"

	"hzip/archive/internal/fsys"
	"hzip/archive/internal/problem"
)

// warnOfLeftovers names the temporary files beside a local file. A writer that is killed while it
// writes the archive anew may leave a whole copy there, which holds what a later call removes.
// Nothing proves whose such a file is, so it is not deleted.
func warnOfLeftovers(log *problem.Log, name, removed string) {
	if IsRemote(name) || IsFolder(name) {
		return
	}
	target, err := filepath.EvalSymlinks(name)
	if err != nil {
		return // the call has reported that the archive is missing
	}
	dir := filepath.Dir(target)
	files, err := os.ReadDir(dir)
	if err != nil {
		log.Add(problem.Notice, "", fmt.Errorf("its directory could not be searched for copies that a killed run has left: %w", err))
	}
	for _, file := range files {
		if fsys.IsTempName(file.Name()) {
			log.Add(problem.Warning, filepath.Join(dir, file.Name()),
				fmt.Errorf("a killed run may have left this copy, with %s; delete it when no hzip is writing there", removed))
		}
	}
}
