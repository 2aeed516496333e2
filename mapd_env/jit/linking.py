"""Each kernel that Python calls is optimised once, as a whole program.

Left alone, Numba optimises a function and makes machine code for it, and then does both again in
every caller, and in every caller's caller.
"""

import inspect
from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
from numba.core import codegen, compiler, compiler_machinery, lowering, typed_passes, untyped_passes
from numba.core.environment import lookup_environment

SHORT, LONG = 110, 200  # lines of LLVM's text
_UNRESOLVED = codegen.RuntimeLinker.PREFIX  # marks a recursive call, which is linked by name


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        """Only shrink the code, which is about to be copied into its callers."""
        module.data_layout = self._codegen._data_layout
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())


class Part(_Library):
    """A kernel that only kernels call. It stays LLVM's bitcode, and never runs by itself."""

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_functions(self, module: Any) -> None:
        """Decide what is inlined, where LLVM's own choice is poor.

        It would put a long kernel into its only caller, which then is too long to be inlined. And
        it does not count that a short one, once inlined, reads its tuples outside of loops.
        """
        super()._optimize_functions(module)
        for function in module.functions:
            text = str(function)
            if function.is_declaration or any(b"inline" in found for found in function.attributes):
                continue
            if text.count("\n") > LONG:
                function.add_function_attribute("noinline")
            elif text.count("\n") < SHORT and "dereferenceable" in text:  # it takes a Reference
                function.add_function_attribute("alwaysinline")

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    def serialize_using_object_code(self) -> bytes:
        return bytes(self._get_module_for_linking().as_bitcode())


class Program(_Library):
    """A kernel that Python calls, with all that it calls."""

    def _optimize_final_module(self) -> None:
        module = self._final_module
        named = {variable.name.removeprefix(_UNRESOLVED) for variable in module.global_variables}
        for function in module.functions:
            if function.name in named:
                function.linkage = "weak_odr"
            elif function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = "internal"  # so that LLVM may drop the arguments it never reads
        passes, builder = self._codegen._module_pass_manager()
        passes.run(module, builder)

    def _finalize_specific(self) -> None:
        super()._finalize_specific()
        for variable in self._final_module.global_variables:  # a Part needs its own to print
            if (found := lookup_environment(variable.name)) is not None:
                self._codegen.set_env(variable.name, found)


class _Uncounted(lowering.Lower):  # type: ignore[misc]
    def delvar(self, name: str) -> None:
        """Leave a dead variable as it is: it holds no reference to give back."""


class _UncountedLowering(typed_passes.NativeLowering):  # type: ignore[misc]
    _name, lowering_class = "mapd_lowering", _Uncounted


compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)(_UncountedLowering)


class Compiler(compiler.Compiler):  # type: ignore[misc]
    """Numba's compiler, writing into a Part or a Program."""

    def define_pipelines(self) -> Any:
        """Spare a kernel that cannot allocate the passes that have nothing to do in it."""
        (pipeline,) = super().define_pipelines()
        if not self.state.flags.nrt:
            idle = {typed_passes.NopythonRewrites, typed_passes.AnnotateTypes}
            if not any(map(inspect.iscode, self.state.func_id.code.co_consts)):
                idle.add(untyped_passes.InlineClosureLikes)
            pipeline.passes = [
                (_UncountedLowering if step is typed_passes.NativeLowering else step, description)
                for step, description in pipeline.passes
                if step not in idle
            ]
            pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        state = self.state
        kind = Part if state.flags.no_cpython_wrapper else Program
        state.library = kind(state.targetctx.codegen(), function.__qualname__)
        state.library.enable_object_caching()
        return super().compile_extra(function)


def restore(context: Any, code: Any, *parts: Any) -> Any:
    """Rebuild a compiled kernel from the parts that its `_reduce` gave."""
    if not isinstance(code, bytes):
        return compiler.CompileResult._rebuild(context, code, *parts)
    description, environment, signature, *_, environments = parts
    library = Part(context.codegen(), description.qualname)
    library._shared_module, library._finalized = llvm.parse_bitcode(code), True
    return compiler.compile_result(
        typing_context=context.typing_context,
        target_context=context,
        entry_point=context.get_executable(library, description, environment),
        signature=signature,
        objectmode=False,
        fndesc=description,
        library=library,
        environment=environment,
        referenced_envs=environments,
    )
